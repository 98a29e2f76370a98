import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { afterAll } from "vitest";

const CHANNEL = "http.server.request.start";

/** Checks every response that is sent in this process from a port in `checks`, by what that has for the port. */
export function watchResponses(checks) {
  const problems = [];
  const watch = ({ request, response, socket }) => {
    const check = checks.get(socket.localPort);
    if (!check) return;
    const { writeHead, end } = response;
    const seen = { method: request.method, url: request.url };
    response.writeHead = (status, headers) => {
      Object.assign(seen, { status, code: headers["Fsc-Error-Code"] });
      return writeHead.call(response, status, headers);
    };
    response.end = (bytes) => {
      const found = check({ ...seen, text: bytes.toString() });
      problems.push(...found.map((problem) => `${seen.method} ${seen.url} ${seen.status}: ${problem}`));
      return end.call(response, bytes);
    };
  };
  subscribe(CHANNEL, watch);
  afterAll(() => unsubscribe(CHANNEL, watch));
  return problems;
}
