import { subscribe } from "node:diagnostics_channel";

/** Checks every response that is sent in this process from a port in `checks`, by what that has for the port. */
export function watchResponses(checks) {
  const problems = [];
  subscribe("http.server.request.start", ({ request, response, socket }) => {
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
  });
  return problems;
}
