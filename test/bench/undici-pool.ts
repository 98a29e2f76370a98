// Stands in for proxy/forwarding/upstream/pool.ts, to measure what undici's public `dispatch` would cost and lose.
import { PassThrough } from "node:stream";
import { Pool as UndiciPool } from "undici";
import { UpstreamFailure } from "../../proxy/upstream/transport.ts";

const texts = (raw) => (raw ?? []).map((field) => field.toString("latin1"));

function bodyOf(upload) {
  if (!upload) return null;
  const body = new PassThrough().on("drain", () => upload.resume()).on("error", () => undefined);
  upload.sendTo({ write: (chunk) => body.write(chunk), end: () => body.end() });
  // A body that is here whole costs undici less as a buffer.
  return body.writableEnded ? (body.read() ?? null) : body;
}

class Handler {
  constructor(handler) {
    this.handler = handler;
  }
  onConnect(abort) {
    const stop = () => {
      this.isAborted = true;
      abort();
    };
    this.handler.onSend({ abort: stop, resume: () => this.resume?.(), halfClose: () => false });
  }
  onHeaders(status, headers, resume, statusText) {
    this.resume = resume;
    if (status < 200) this.handler.onInterim(status, statusText, texts(headers));
    else this.handler.onHeaders(status, statusText, texts(headers), false);
    return true;
  }
  onData(chunk) {
    return this.handler.onData(chunk);
  }
  onComplete(trailers) {
    this.handler.onComplete(texts(trailers));
    this.handler.onFinish();
  }
  onError(error) {
    if (!this.isAborted) this.handler.onError(new UpstreamFailure(this.resume ? "broken" : "closed", error));
  }
}

export class Pool {
  #lanes = new Map();

  to(grantHash, { origin, connect }) {
    const key = `${grantHash} ${origin}`;
    if (!this.#lanes.has(key)) {
      const pool = new UndiciPool(origin, {
        headersTimeout: 0,
        bodyTimeout: 0,
        connect: (_options, done) => void connect({}).then((socket) => done(null, socket), done),
      });
      const dispatch = ({ method, path, headers, upload }, handler) =>
        pool.dispatch({ method, path, headers, body: bodyOf(upload), reset: false }, new Handler(handler));
      this.#lanes.set(key, { dispatch });
    }
    return this.#lanes.get(key);
  }

  close() {
    this.#lanes.clear();
  }
}
