import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { FILE_TYPES, HEADERS, MAX_BODY_BYTES, shell } from "../functions/operator/console/shell.ts";
import { functionsOf } from "../functions/routes.ts";
import { assertMay } from "../functions/runtime/caller.ts";
import { VIEWER } from "../functions/runtime/operation.ts";
import { matchPath, takesMethod } from "../functions/runtime/route-keys.ts";
import { LOOPBACK } from "../infra/local/ports.ts";
import { program } from "../infra/programs/programs.ts";
import { listen, type Running } from "../proxy/serving/listener.ts";
import { parseJson } from "../shared/platform/input/json.ts";
import { Forbidden, messageOf, NotFound, Refusal, TooLarge } from "../shared/platform/input/refusal.ts";
import { jsonObject, parseWith } from "../shared/platform/input/schema.ts";
import { isSame, newSecret } from "../shared/platform/keys/secrets.ts";
import type { Admin } from "./admin.ts";

type Content = [type: string, body: string | Uint8Array];

/** The local console passes on every GET, which its operator may make anyway, and the changes that are declared for it. */
const CALLS = functionsOf("admin")
  .flatMap(([, { operations = {} }]) => Object.entries(operations))
  .map(([route, { console: use }]) => ({ route, use: takesMethod(route, "GET") ? VIEWER : use }));

const FILES: Record<string, () => Content> = {
  "/": () => ["text/html", shell("")],
  "/console.js": () => [FILE_TYPES["console.js"], program("console.js")],
  "/console.css": () => [FILE_TYPES["console.css"], program("console.css")],
};

/**
 * Serves the console on loopback, and makes its admin calls as `admin`. The secret is in the fragment of `url`, and
 * comes back in a header: a cookie would also go to every other port of this machine.
 */
export async function startConsole(admin: Admin, port: number): Promise<Running & { url: string }> {
  const secret = newSecret();
  const server = createServer(async (request, response) => {
    const [status, [type, body]] = await answer(request).then(
      (content): [number, Content] => [200, content],
      (error: unknown): [number, Content] => [
        error instanceof Refusal ? error.status : 500,
        asJson({ message: messageOf(error) }),
      ],
    );
    response.writeHead(status, { ...HEADERS, "content-type": `${type}; charset=utf-8` }).end(body);
  });
  const running = await listen(server, { host: LOOPBACK, port });
  const bound = (server.address() as AddressInfo).port;

  async function answer(request: IncomingMessage): Promise<Content> {
    const { method = "", url = "", headers } = request;
    // Another name that leads here could be anybody's, and its pages could then read ours.
    if (![LOOPBACK, "localhost"].some((name) => headers.host === `${name}:${bound}`))
      throw new Forbidden("The console answers only at its own address.");
    if (headers.origin !== undefined && headers.origin !== `http://${headers.host}`)
      throw new Forbidden("The console takes no calls from other sites.");
    const file = method === "GET" && Object.hasOwn(FILES, url) ? FILES[url] : undefined;
    if (file) return file();
    if (!isSame(headers.authorization ?? "", `Bearer ${secret}`))
      throw new Refusal(
        401,
        "ERROR_CODE_NO_SECRET",
        "Open the whole address that the command printed. It is new on each run.",
      );

    const [, target = "", path = ""] = /^\/api((\/[\w%.~!*'()/-]*)(?:\?[\w%.~!*'()=&-]*)?)$/.exec(url) ?? [];
    const { use } = CALLS.find(({ route }) => takesMethod(route, method) && matchPath(route, path)) ?? {};
    if (!use || /\/(\.|%2e)+(\/|$)/i.test(path)) throw new NotFound("The console does not make that call.");
    const body = await bodyOf(request);
    assertMay("admin", use, body);
    return asJson(await admin.call(method, target, body));
  }

  return { ...running, url: `http://${LOOPBACK}:${bound}/#${secret}` };
}

async function bodyOf(request: IncomingMessage): Promise<object | undefined> {
  if (request.headers["transfer-encoding"] || Number(request.headers["content-length"]) > MAX_BODY_BYTES)
    throw new TooLarge("A call of the console must state a length of at most 64 KiB.");
  const text = (await buffer(request)).toString();
  return text ? parseWith(jsonObject, parseJson(text, "The request"), "The request") : undefined;
}

function asJson(value: unknown): Content {
  return ["application/json", JSON.stringify(value)];
}
