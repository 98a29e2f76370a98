import { mkdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { type Running, together } from "../../proxy/serving/listener.ts";
import { writeFileAtomically } from "../../shared/platform/input/files.ts";
import { Conflict, codeOf, InvalidRequest, messageOf } from "../../shared/platform/input/refusal.ts";
import { startLocalAws } from "./aws/endpoint.ts";
import { assertUnlocked, lock } from "./lock.ts";
import { httpsUrl, httpUrl, type PeerPlan, type PreparedPeer, preparePeer } from "./peer.ts";
import { TestPki } from "./pki.ts";
import { assertFree, LOOPBACK, portsFrom } from "./ports.ts";
import { startTask, type Task, type TaskName } from "./processes.ts";
import { startSampleService } from "./sample-service.ts";

export interface GroupOptions {
  /** An absolute path. */
  folder: string;
  /** The first of 50. */
  port: number;
  /** False turns it off, whatever the peers' configurations say. */
  transactionLog: boolean;
  /** Tells the user of a step, in one line. */
  tell: (line: string) => void;
}

/** The service that the Group was started for, once it has answered. */
export interface CalledService {
  name: string;
  grantHash: string;
  url: string;
}

type Peers = Record<"directory" | "provider" | "consumer", PreparedPeer>;

const GROUP_ID = "peerway-local";

/** A Directory, a provider and a consumer on loopback, each with the processes that it would have on AWS. */
export class LocalGroup implements Running {
  readonly sampleUrl: string;
  readonly #options: GroupOptions;
  readonly #tasks = new Map<string, Task>();
  readonly #base: Running[] = [];
  #started: { pki: TestPki; peers: Peers } | undefined;
  #closed = false;

  constructor(options: GroupOptions) {
    this.#options = options;
    this.sampleUrl = httpUrl(options.port + 1);
  }

  /** If this fails, call {@link close} all the same. */
  async start(): Promise<Peers> {
    const { folder, port, transactionLog, tell } = this.#options;
    const plans = plansFrom(port);
    await this.#claim(Object.values(plans).flatMap(({ ports }) => Object.values(ports)));
    const aws = await startLocalAws(join(folder, "aws"), port);
    this.#base.push(aws, await startSampleService({ host: LOOPBACK, port: port + 1 }));

    const pki = await TestPki.open(join(folder, "pki"));
    const directories = [{ peerId: plans.directory.id, address: httpsUrl(plans.directory.ports.manager) }];
    const context = { folder, groupId: GROUP_ID, pki, aws: aws.environment, directories, transactionLog };
    const [directory, provider, consumer] = await Promise.all([
      preparePeer(context, plans.directory),
      preparePeer(context, plans.provider),
      preparePeer(context, plans.consumer),
    ]);
    tell(`Three peers have certificates from a test PKI in ${join(folder, "pki")}.`);

    await Promise.all([
      ...[directory, provider, consumer].map((peer) => this.#run(peer, "functions")),
      this.#run(provider, "inway"),
      this.#run(consumer, "outway"),
    ]);
    for (const peer of [directory, provider, consumer]) {
      const proxy = peer.inway
        ? `, Inway ${httpsUrl(peer.ports.inway)}`
        : `, Outway ${peer.environment.PEERWAY_OUTWAY_ADDRESS}`;
      tell(
        `The ${peer.label} is up as Peer ${peer.id}: Manager ${httpsUrl(peer.ports.manager)}${peer.directory ? "" : proxy}`,
      );
    }
    this.#started = { pki, peers: { directory, provider, consumer } };
    return this.#started.peers;
  }

  /** Writes `group.json`, on which scripts rely, and returns its path. */
  async describe(service: CalledService): Promise<string> {
    if (!this.#started) throw new Error("The Group has not been started");
    const { pki, peers } = this.#started;
    const { directory, provider, consumer } = peers;
    const common = ({ id, name, folder: target, ports, cert, key }: PreparedPeer): object => ({
      id,
      name,
      target,
      manager: httpsUrl(ports.manager),
      cert,
      key,
    });
    const pid = (name: string): number | undefined => this.#tasks.get(name)?.pid;
    const description = {
      groupId: GROUP_ID,
      ca: pki.files,
      service,
      peers: {
        directory: { ...common(directory), public: httpsUrl(directory.ports.public) },
        provider: { ...common(provider), inway: httpsUrl(provider.ports.inway), inwayPid: pid("provider inway") },
        consumer: {
          ...common(consumer),
          outway: consumer.environment.PEERWAY_OUTWAY_ADDRESS,
          outwayPid: pid("consumer outway"),
        },
      },
    };
    const path = join(this.#options.folder, "group.json");
    await writeFileAtomically(path, `${JSON.stringify(description, null, 2)}\n`);
    return path;
  }

  async close(): Promise<void> {
    this.#closed = true;
    await together(...this.#tasks.values()).close();
    for (const part of this.#base.splice(0).reverse()) await part.close();
  }

  async #claim(peerPorts: number[]): Promise<void> {
    const { folder, port } = this.#options;
    await mkdir(folder, { recursive: true, mode: 0o700 }).catch((error: unknown) => {
      throw new InvalidRequest(`Cannot use ${folder} as a folder (${codeOf(error)}). Choose another with --dir.`);
    });
    await assertUnlocked(folder);
    await assertFree([port, port + 1, ...peerPorts]).catch((error: unknown) => {
      throw new Conflict(
        `${messageOf(error)} The Group needs ports ${port} to ${port + 49}: choose others with --port.`,
      );
    });
    this.#base.push(await lock(folder, port));
    // Scripts wait for this file, so one from an earlier start would mislead them.
    await rm(join(folder, "group.json"), { force: true });
  }

  async #run(peer: PreparedPeer, name: TaskName): Promise<void> {
    const task = startTask(peer, name);
    this.#tasks.set(`${peer.label} ${name}`, task);
    await task.started;
    // The rest stays up: stopping one process is how people try out a failure.
    void task.ended.then(async () => {
      // Ctrl-C reaches every process at once, and this one may hear of it last.
      await new Promise((resolve) => setTimeout(resolve, 200).unref());
      if (!this.#closed) this.#options.tell(`The ${peer.label}'s ${name} has stopped. Its log is ${task.logFile}`);
    });
  }
}

// One Peer signs with an EC key, so that both kinds are in use.
function plansFrom(port: number): Record<keyof Peers, PeerPlan> {
  const plan = (index: number, label: string): Omit<PeerPlan, "keySpec"> => ({
    label,
    id: String(index).padStart(20, "0"),
    name: `Local ${label}`,
    ports: portsFrom(port + 10 * index),
  });
  return {
    directory: {
      ...plan(1, "directory"),
      keySpec: "RSA_2048",
      directory: true,
      modules: { otto: {}, ocen: {}, eduid: {}, futoin: { id: "auth.localhost" } },
    },
    provider: { ...plan(2, "provider"), keySpec: "RSA_2048", inway: true },
    consumer: { ...plan(3, "consumer"), keySpec: "ECC_NIST_P256", outway: true },
  };
}
