import type { Upload } from "./upload.ts";

/**
 * Buffers a request's body, or returns undefined as soon as it exceeds `limit`. The bytes read stay in the upload's
 * replay buffer if they fit, so the call can still be forwarded afterwards. `makeRoom` hears the size so far, and
 * reading pauses for a promise that it returns.
 */
export function readBody(
  upload: Upload,
  limit: number,
  signal: AbortSignal,
  makeRoom?: (size: number) => Promise<void> | undefined,
): Promise<Buffer | undefined> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const abort = (): void => reject(signal.reason);
    const finish = (body: Buffer | undefined): void => {
      signal.removeEventListener("abort", abort);
      upload.hold();
      resolve(body);
    };
    signal.throwIfAborted();
    signal.addEventListener("abort", abort);
    upload.sendTo({
      write(chunk): boolean {
        chunks.push(chunk);
        size += chunk.length;
        if (size > limit) finish(undefined);
        const room = size > limit ? undefined : makeRoom?.(size);
        room?.then(() => upload.resume(), reject);
        return size <= limit && !room;
      },
      end: () => finish(Buffer.concat(chunks.splice(0))),
    });
  });
}
