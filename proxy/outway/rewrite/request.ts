import { Readable } from "node:stream";
import { removeHeader } from "../../message/headers.ts";
import { Upload } from "../../message/upload.ts";
import { type Chunks, readAhead, rewritten, SMALL } from "./body.ts";
import { type Format, reframe } from "./fields.ts";
import { Inflow } from "./inflow.ts";
import { PrefixSwap } from "./prefix-swap.ts";
import type { Rewriting } from "./rewriting.ts";

/** Many servers take no chunked request, Django among them. So a body up to this size is held to learn its new length. */
const MAX_HELD = 8 << 20;

/** A body is held while it is at most this many times as long as it was. */
const GROWTH = 4;

/**
 * Returns the rewritten body of one attempt, and changes `headers` to match. `signal` ends the attempt. `onError` is for
 * a failure after this function has returned.
 */
export async function rewrittenUpload(
  { upload, headers, format }: { upload: Upload; headers: string[]; format: Format },
  { publicUrl, linkUrl, cpu, claim }: Rewriting,
  signal: AbortSignal,
  onError: (error: unknown) => void,
): Promise<Upload> {
  const { length: stated, coding, syntax } = format;
  const limit = stated === undefined || stated > MAX_HELD ? 0 : Math.min(coding ? MAX_HELD : stated * GROWTH, MAX_HELD);
  signal.throwIfAborted();
  const held = claim("bodies", limit, signal);
  const inflow = new Inflow(() => upload.resume());
  const source = { uploaded: false, trailers: [] as string[] };
  signal.addEventListener("abort", () => {
    upload.hold();
    inflow.end(signal.reason);
    held.release();
  });
  upload.sendTo({
    write: (chunk) => inflow.write(chunk),
    end(trailers): void {
      source.trailers = trailers;
      inflow.end();
    },
  });
  const swap = new PrefixSwap({ from: linkUrl, to: publicUrl }, syntax);
  const body = rewritten(inflow.chunks(), format, swap, cpu, (bytes) => claim("windows", bytes, signal));
  signal.addEventListener("abort", () => void body.return().catch(() => undefined));
  const { chunks, length } = limit > 0 ? await readAhead(body, Math.max(limit, SMALL), held) : { chunks: body };
  reframe(headers, length);
  removeHeader(headers, "expect");

  async function* sent(): Chunks {
    for await (const chunk of chunks) if (chunk.length > 0) yield chunk;
    source.uploaded = true;
    held.release();
  }
  const result = new Upload(Readable.from(sent(), { objectMode: false }).on("error", onError), source);
  // A retry starts again from the client's own bytes, so the rewritten ones need not be kept.
  result.forget();
  return result;
}
