import { existsSync } from "node:fs";
import { AdminClient } from "../functions/admin-client.ts";
import { readLocalAdmin } from "../infra/local/target.ts";
import { isJsonObject } from "../shared/platform/input/json.ts";
import { InvalidRequest, Refusal } from "../shared/platform/input/refusal.ts";
import { quote } from "../shared/platform/input/text.ts";
import { print } from "./output.ts";
import { localTransport, type Transport } from "./transport.ts";

const STACK_NAME = /^[A-Za-z][A-Za-z0-9-]{0,127}$/;

/** The admin client over one of the command's transports. */
export class Admin extends AdminClient {
  /** The deployed stack. A local peer has none. */
  readonly stack: Transport["stack"];

  constructor(transport: Transport) {
    super({
      send: (method, target, body) => send(transport, method, target, body),
      onSkipped: (reasons) => print(reasons, process.stderr),
    });
    this.stack = transport.stack;
  }

  /** The peer that `--target` names. */
  static async of(target: string | undefined): Promise<Admin> {
    if (!target) {
      throw new InvalidRequest(
        "Name a peer with --target or PEERWAY_TARGET, either a stack or a folder such as .peerway/provider.",
      );
    }
    const local = existsSync(target) ? readLocalAdmin(target) : undefined;
    if (local) return new Admin(localTransport(local, target));
    if (STACK_NAME.test(target)) return Admin.ofStack(target);
    throw new InvalidRequest(`${quote(target)} is not a local peer's folder. 'npm start' prints the targets.`);
  }

  static async ofStack(name: string): Promise<Admin> {
    return new Admin(await (await import("./stack-transport.ts")).stackTransport(name));
  }
}

async function send(transport: Transport, method: string, target: string, body: unknown): Promise<unknown> {
  const { status, text } = await transport.send(method, target, body === undefined ? undefined : JSON.stringify(body));
  const reply = parsed(text);
  if (status === 200 && reply !== undefined) return reply;
  if (isJsonObject(reply) && typeof reply.code === "string")
    throw new Refusal(status, reply.code, String(reply.message));
  throw new Refusal(status, "ERROR_CODE_GATEWAY", transport.explain(status));
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
