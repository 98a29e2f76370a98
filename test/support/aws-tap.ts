import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { Agent, request as forward } from "undici";
import { serve } from "./http.ts";

/**
 * Sits between the SDK clients and the local AWS endpoint. It records each request, and `intercept` may answer in
 * the endpoint's place, to inject a fault. With `accessKey`, requests are passed on under that key.
 */
export async function tapAws(endpoint, accessKey) {
  const dispatcher = new Agent();
  const tap = { requests: [], intercept: undefined };
  const server = createServer(async (request, response) => {
    try {
      const bytes = await buffer(request);
      const call = {
        operation: request.headers["x-amz-target"]?.split(".")[1] ?? "Invoke",
        input: JSON.parse(bytes.toString() || "{}"),
        path: request.url,
        accessKey: /Credential=([^/]+)/.exec(request.headers.authorization)?.[1],
      };
      const pass = async (input) => {
        const { host, connection, "content-length": _, ...headers } = request.headers;
        if (accessKey) headers.authorization = headers.authorization.replace(call.accessKey, accessKey);
        const body = input ? JSON.stringify(input) : bytes;
        const reply = await forward(endpoint + request.url, { method: "POST", headers, body, dispatcher });
        return { status: reply.statusCode, body: JSON.parse((await reply.body.text()) || "{}") };
      };
      tap.requests.push(call);
      const { status, body } = (await tap.intercept?.(call, pass)) ?? (await pass());
      call.output = body;
      response.writeHead(status, { "content-type": "application/x-amz-json-1.0" }).end(JSON.stringify(body));
    } catch {
      response.destroy();
    }
  });
  server.keepAliveTimeout = 0;
  const { port, close } = await serve(server);
  return Object.assign(tap, {
    url: `http://127.0.0.1:${port}`,
    close: () => Promise.all([close(), dispatcher.destroy()]),
  });
}

export const awsFailure = (type, status = 400) => ({
  status,
  body: { __type: type, message: `${type} on arn:aws:internal-detail` },
});
