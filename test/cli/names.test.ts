import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { describe, expect, onTestFinished, test } from "vitest";
import { Admin } from "../../cli/admin.ts";
import { withNames } from "../../cli/fsc/peer-names.ts";
import { commandHere, peerwayHere } from "../support/command.ts";
import { connection, contract } from "../support/contracts.ts";
import { send, serve } from "../support/http.ts";
import { connected, createWorld, eventually } from "../support/world.ts";

const world = await createWorld({ directory: { name: "Group Register" } });
const provider = await world.peer({ inway: true, name: "Permit Office" });
const consumer = await world.peer({ outway: true, name: "Town of Veere" });
const annex = await world.foreign({ name: "Permit Office Annex" });
const twins = [await world.foreign({ name: "Bergen" }), await world.foreign({ name: "Bergen" })];
const [asProvider, asConsumer] = [commandHere(provider), commandHere(consumer)];
const full = ({ name, id }) => `${name} (${id})`;
const linked = async (peer) => (await asConsumer.json("link", "set", "probe", peer, "permits")).peerId;

const valid = await connected(consumer, provider, "permits", (await world.service()).url);

/** The consumer's admin API behind a gateway that notes each lookup, and answers it with `status` if that is given. */
async function behindGateway(status) {
  const { url, secret } = JSON.parse(readFileSync(join(consumer.folder, "admin.json")));
  const lookups = [];
  const { port, close } = await serve(
    createServer(async (request, response) => {
      const isLookup = request.url.startsWith("/peers?");
      if (isLookup) lookups.push(request.url);
      if (isLookup && status) return response.writeHead(status).end();
      const { method, headers } = request;
      const answer = await send(url + request.url, { method, headers, body: await text(request) });
      response.writeHead(answer.status).end(answer.text);
    }),
  );
  onTestFinished(close);
  const folder = join(world.folder, world.nextId());
  mkdirSync(folder);
  writeFileSync(join(folder, "admin.json"), JSON.stringify({ url: `http://127.0.0.1:${port}`, secret }));
  return { folder, lookups, command: commandHere({ folder }) };
}

describe("output", () => {
  test("has names in lists", async () => {
    await consumer.call("/permits/");
    const [contracts, links, logs] = await Promise.all([
      asProvider("contract", "list"),
      asConsumer("link", "list"),
      asConsumer("logs", "--from", "permit office"),
    ]);
    expect(contracts.stdout).toMatch(/ valid .* Town of Veere may call 'permits' of Permit Office\n/);
    expect(links.stdout).toMatch(/^permits +Permit Office +permits +- +usable$/m);
    expect(logs.stdout).toMatch(/ in +permits +Town of Veere +Permit Office /);
    await eventually(async () =>
      expect((await asProvider("traffic", "--peer", "veere")).stdout).toMatch(/^in +permits +Town of Veere +1 /m),
    );
  });

  test("has the ID too wherever somebody decides", async () => {
    await provider.offer("maps");
    const says = `${full(consumer)} may call 'maps' of ${full(provider)}`;
    const { stdout } = await asConsumer("contract", "connect", "Permit Office", "maps");
    expect(stdout).toContain(`${full(provider)} has yet to accept it.\nIt says: ${says}.`);
    const [, hash] = stdout.split(" ");
    for (const args of [["list"], ["show", hash], ["accept", hash]]) {
      expect((await asProvider("contract", ...args)).stdout).toContain(says);
    }
    for (const verb of ["renew", "revoke"]) expect((await asConsumer("contract", verb, hash)).stdout).toContain(says);
    expect((await asProvider("service", "publish", "maps", "--directory", "register")).stdout).toContain(
      `${full(provider)} lists 'maps' at ${full(world.directory)}`,
    );
  });

  test("has names in the peer's own sentences, in errors and in a plan", async () => {
    const file = join(world.folder, "links.json");
    writeFileSync(file, JSON.stringify({ links: { planned: { peer: provider.id, service: "permits" } } }));
    const [refused, planned] = await Promise.all([
      asConsumer("contract", "connect", provider.id, "mistyped"),
      asConsumer("apply", file, "--plan"),
    ]);
    expect(refused).toMatchObject({ status: 1, stderr: expect.stringContaining(full(provider)) });
    expect(planned.stdout).toContain(`to 'permits' of ${full(provider)}`);
  });

  test("tells apart Peers of one name, and names that pose as an ID", async () => {
    const posers = [await world.foreign({ name: consumer.id }), await world.foreign({ name: "Veere (real)" })];
    const withComma = await world.foreign({ id: "north,south", name: "Two Parts" });
    const ids = [...twins, ...posers, annex].map(({ id }) => id);
    await withComma.call(consumer, "PUT", "/announce");
    expect(await withNames(consumer.admin, ({ short }) => [...ids, withComma.id, "404"].map(short))).toEqual([
      ...twins.map(full),
      ...posers.map(({ name, id }) => `"${name}" (${id})`),
      annex.name,
      withComma.name,
      "404",
    ]);
  });

  test("names more Peers than one lookup takes", async () => {
    const { folder, lookups } = await behindGateway();
    const ids = [...Array.from({ length: 250 }, (_, index) => String(1000 + index)), "\ud800", provider.id];
    expect((await withNames(await Admin.of(folder), ({ short }) => ids.map(short))).at(-1)).toBe(provider.name);
    expect(lookups).toHaveLength(3);
  });

  test("keeps the IDs, and reports the change, when the lookup fails", async () => {
    const { command } = await behindGateway(500);
    expect(await command("link", "set", "kept", provider.id, "permits")).toEqual({
      status: 0,
      stdout: `/kept/ on the Outway leads to 'permits' of Peer ${provider.id}.\n`,
      stderr: "",
    });
  });

  test("of audit does without the lookup, which a deployment with FSC off lacks", async () => {
    const { command } = await behindGateway(404);
    expect((await command("audit")).stdout).toMatch(new RegExp(`Peer ${provider.id} +Signed its acceptance`));
  });

  test("for scripts takes no lookup", async () => {
    const { command, lookups } = await behindGateway();
    await Promise.all([
      command.json("contract", "show", valid.hash),
      command.json("link", "set", "quiet", provider.id, "permits"),
      command.json("audit"),
    ]);
    expect(lookups).toEqual([]);
  });
});

describe("an argument", () => {
  test("may be a whole name, which beats a part, or a part that fits one Peer", async () => {
    expect([await linked("PERMIT OFFICE"), await linked("annex")]).toEqual([provider.id, annex.id]);
  });

  test("that fits several Peers is refused with the candidates, and changes nothing", async () => {
    const { status, stderr } = await asConsumer("link", "set", "twin", "Bergen", "permits");
    expect([status, ...stderr.trimEnd().split("\n")]).toEqual([
      1,
      expect.stringContaining("'Bergen' fits 2 Peers"),
      ...twins.map(({ id }) => `error:   ${id}  Bergen`),
    ]);
    expect((await consumer.admin.all("/links")).map(({ name }) => name)).not.toContain("twin");
  });

  test("that is a Peer's ID means that Peer, whoever has it as a name", async () => {
    const owner = await world.foreign({ id: "harbour", name: "Port Authority" });
    for (const name of [owner.id, "77777"]) await world.foreign({ name });
    expect([await linked("harbour"), await linked("77777")]).toEqual([owner.id, "77777"]);
    await world.foreign({ name: "Friends of org-12" });
    expect(await linked("org-12")).toBe("org-12");
  });

  test("that fits no name is an ID, and so is any where names cannot be looked up", async () => {
    expect(await linked("not-yet-joined")).toBe("not-yet-joined");
    const { command } = await behindGateway(404);
    expect(await command.json("link", "set", "probe", "annex", "permits")).toMatchObject({ peerId: "annex" });
  });

  test("may be a name in every option that takes a Peer", async () => {
    const both = ["--on-behalf-of", "annex"];
    const [proposal, link, publication, peers] = await Promise.all([
      asConsumer.json("contract", "connect", provider.id, "permits", ...both, "--no-service-delegator"),
      asConsumer.json("link", "set", "for", provider.id, "permits", ...both),
      provider.offer("fines").then(() => asProvider.json("service", "publish", "fines", ...both)),
      asConsumer.json("directory", "peers", "--directory", "Group Register", "--name", "annex"),
    ]);
    const delegators = [proposal.grants[0].delegator, link.delegator, publication.grants[0].service.delegator];
    expect([...delegators, peers[0].id]).toEqual(Array(4).fill(annex.id));
    const { stderr } = await asConsumer("contract", "connect", provider.id, "fines", "--service-delegator", "Bergen");
    expect(stderr).toContain("fits 2 Peers");
  });
});

test("a name cannot steer the terminal, or add a line", async () => {
  const rude = await world.foreign({ name: "Bergen\u001b[2J\n\u202eop Zoom" });
  const proposal = contract("2.0.0", connection("2.0.0", rude, provider, "permits"));
  await rude.submit(provider, proposal);
  const results = await Promise.all([
    asProvider("contract", "show", proposal.hash),
    asProvider("contract", "list"),
    asProvider("audit"),
    asConsumer("link", "set", "rude", "Berg", "permits"),
  ]);
  for (const { stdout, stderr } of results) {
    expect(stdout + stderr).toContain("Bergen\\u001b[2J\\u000a\\u202eop Zoom");
    expect(stdout + stderr).toMatch(/^[\n\x20-\x7e]*$/);
  }
});

test("while the Directory is down, a name is refused, since it may fit others, and an ID works", async () => {
  await world.directory.stop();
  onTestFinished(() => world.directory.start());
  expect(await asConsumer("link", "set", "down", "Permit Office", "permits")).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(`${provider.id}.*may fit others. Give the Peer ID`),
  });
  expect((await asConsumer("link", "set", "down", provider.id, "permits")).stdout).toContain(full(provider));
});

test("--help groups the commands by task, with the modules last", async () => {
  const groups = (await peerwayHere(["--help"])).stdout.split("\n\n").slice(3);
  expect(groups.map((group) => group.split("\n")[0])).not.toContain("Commands:");
  expect(groups[0]).toMatch(/^Get started:\n {2}dev /);
  expect(groups.at(-1)).toMatch(/^Optional modules.* federation .* ocen .* eduid .* futoin /s);
});
