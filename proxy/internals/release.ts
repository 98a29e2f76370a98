const MIN_BYTES = 8 * 1024;

/**
 * Frees the memory of a chunk that nobody needs any more. Left to the collector, the chunks of a large body set off a
 * full collection every few megabytes. Node 20 has no way to do this.
 */
export function release({ buffer, length }: Buffer): void {
  if (length >= MIN_BYTES && length === buffer.byteLength) (buffer as { transfer?(length: 0): void }).transfer?.(0);
}
