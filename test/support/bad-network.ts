import { Agent, createServer } from "node:https";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { send, serve } from "./http.ts";

/**
 * Stands in front of a peer's Manager. It holds the keys of both ends, so that it can lose, repeat and hold up single
 * requests. `fault()` says what befalls each one that carries a signature.
 */
export async function badNetworkBefore(peer, senders, fault) {
  const agent = new Agent({ keepAlive: true });
  const repeats = [];
  const server = createServer({ ...peer.tls, requestCert: true }, async (request, response) => {
    try {
      const { method, url, headers, socket } = request;
      const { tls } = senders.find(({ id }) => id === socket.getPeerCertificate().subject.serialNumber);
      const body = await buffer(request);
      const pass = () => send(peer.manager + url, { method, headers, body, tls, agent });
      const befalls = url.startsWith("/v1/contracts") && method !== "GET" ? fault() : undefined;
      if (befalls === "dropped") return socket.destroy();
      if (befalls === "held") await sleep(400);
      if (befalls === "repeated") repeats.push(pass);
      const reply = await pass();
      if (befalls === "reply dropped") return socket.destroy();
      response.writeHead(reply.status, reply.headers).end(reply.bytes);
      // It comes again behind later ones, which may have ended its Contract by then.
      if (repeats.length > 3) await repeats.shift()();
    } catch {
      response.destroy();
    }
  });
  const { port, close } = await serve(server);
  return { address: `https://127.0.0.1:${port}`, close: () => close().then(() => agent.destroy()) };
}
