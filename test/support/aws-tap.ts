import { EventEmitter } from "node:events";
import { createServer } from "node:http";
import { Readable } from "node:stream";
import { serve } from "./http.ts";

// SNS takes a form, and answers in XML.
const isXml = (text) => /^</.test(text);
const bodyIn = (text) => (text === undefined || isXml(text) ? text : JSON.parse(text));
const textOf = (body) => (typeof body === "string" ? body : JSON.stringify(body));

/** One request with its reply. Few are ever looked at, so both stay text until then. */
class Call {
  #text;
  #form;

  constructor(path, headers, text) {
    this.#text = text;
    this.#form = /form-urlencoded/.test(headers["content-type"]) && Object.fromEntries(new URLSearchParams(text));
    this.operation = this.#form.Action ?? headers["x-amz-target"]?.split(".")[1] ?? "Invoke";
    this.path = path;
    this.role = headers["x-amz-security-token"];
    this.accessKey = /Credential=([^/]+)/.exec(headers.authorization)?.[1];
  }

  get input() {
    return this.#form || JSON.parse(this.#text || "{}");
  }

  get output() {
    return bodyIn(this.replyText);
  }
}

/**
 * A port of its own for the local AWS endpoint, which takes any access key. It records each request and shows it
 * to `watch`. `intercept` may answer in the endpoint's place, to inject a fault.
 */
export async function tapAws({ listener, environment }) {
  const tap = { requests: [], intercept: undefined, watch: undefined };
  const answer = async ({ url, headers }, bytes) => {
    const call = new Call(url, headers, bytes.toString());
    const authorization = headers.authorization.replace(call.accessKey, environment.AWS_ACCESS_KEY_ID);
    const forward = (body) => handOver(listener, { url, headers: { ...headers, authorization } }, body);
    const pass = async (input) => {
      const { status, text } = await forward(input ? Buffer.from(JSON.stringify(input)) : bytes);
      return { status, body: bodyIn(text) };
    };
    tap.requests.push(call);
    tap.watch?.(call);
    const { status, body, text = textOf(body) } = (await tap.intercept?.(call, pass)) ?? (await forward(bytes));
    call.replyText = text;
    return { status, text };
  };
  const server = createServer((request, response) => {
    const chunks = [];
    request.on("data", (chunk) => chunks.push(chunk));
    request.on("end", () =>
      answer(request, Buffer.concat(chunks)).then(
        ({ status, text }) => {
          response.statusCode = status;
          if (!isXml(text)) response.setHeader("content-type", "application/x-amz-json-1.0");
          response.end(text);
        },
        () => response.destroy(),
      ),
    );
  });
  server.keepAliveTimeout = 0;
  const { port, close } = await serve(server);
  // A worker runs many files, and keeps each one's variables.
  return Object.assign(tap, {
    url: `http://127.0.0.1:${port}`,
    close: () => close().then(() => tap.requests.splice(0)),
  });
}

// A second trip through a socket would only slow the tests down.
function handOver(listener, request, bytes) {
  return new Promise((resolve) => {
    const response = Object.assign(new EventEmitter(), {
      statusCode: 200,
      setHeader: () => response,
      writeHead: (statusCode) => Object.assign(response, { statusCode }),
      end: (text) => resolve({ status: response.statusCode, text: text || "{}" }),
    });
    listener(Object.assign(Readable.from([bytes]), { method: "POST", ...request }), response);
  });
}

export const awsFailure = (type, status = 400) => ({
  status,
  body: { __type: type, message: `${type} on arn:aws:internal-detail` },
});
