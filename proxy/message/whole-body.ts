import type { Upload } from "./upload.ts";

/**
 * Reads a request's body, and stops as soon as it is past `limit`: it then gives undefined. What it has read of a small
 * one is still sent when the call goes on.
 */
export function readBody(upload: Upload, limit: number, signal: AbortSignal): Promise<Buffer | undefined> {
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
        return size <= limit;
      },
      end: () => finish(Buffer.concat(chunks)),
    });
  });
}
