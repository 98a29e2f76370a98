import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import { buffer } from "node:stream/consumers";
import { expect } from "vitest";

/** Opens a request. The path goes out as it is written, without the clean-up that a URL parser does. */
export function open(url, { method = "GET", headers, tls, ...rest } = {}) {
  const [, origin, path] = /^(https?:\/\/[^/]+)(.*)$/s.exec(url);
  return (origin.startsWith("https") ? https : http).request(origin, {
    path: path || "/",
    method,
    headers,
    agent: false,
    ...tls,
    ...rest,
  });
}

/** Sends a request, and reads the whole response. */
export async function send(url, { body, json, form, ...options } = {}) {
  const type = json !== undefined ? "application/json" : form && "application/x-www-form-urlencoded";
  const headers = type ? { "content-type": type, ...options.headers } : options.headers;
  const request = open(url, { ...options, headers });
  request.end(json !== undefined ? JSON.stringify(json) : form ? new URLSearchParams(form).toString() : body);
  const [response] = await once(request, "response");
  request.on("error", () => undefined);
  const bytes = await buffer(response);
  const text = bytes.toString();
  const isJson = /^application\/(\S+\+)?json/.test(response.headers["content-type"]) && text;
  const { statusCode: status, headers: received, rawHeaders, trailers } = response;
  return { status, headers: received, rawHeaders, trailers, bytes, text, body: isJson ? JSON.parse(text) : undefined };
}

/** Listens on a loopback port that the system chooses, or on `port`. */
export async function serve(server, port = 0) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket.on("close", () => sockets.delete(socket))));
  await once(server.listen(port, "127.0.0.1"), "listening");
  return {
    port: server.address().port,
    close: () =>
      new Promise((resolve) => {
        server.close(resolve);
        for (const socket of sockets) socket.destroy();
      }),
  };
}

/** What to compare a refusal with: its status, and its code in both the header and the body. */
export function refusal(status, code, message = /./) {
  return {
    status,
    headers: { "fsc-error-code": code },
    body: { code, message: expect.stringMatching(message) },
  };
}
