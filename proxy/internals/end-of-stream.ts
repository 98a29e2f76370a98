import type { Http2Stream } from "node:http2";

/**
 * Calls `onWhole` once the other side has sent all of its body, and its trailers have been emitted. Node emits `end`
 * after a reset too, with no error if its code is NO_ERROR. The one difference is that a stream which was reset is
 * closed before its end is pushed.
 */
export function watchEndOfStream(stream: Http2Stream, onWhole: () => void): void {
  // A connection's first request may have arrived whole before its stream is handed over.
  if (!stream.closed && stream.state.remoteClose === 1) {
    process.nextTick(onWhole);
    return;
  }
  const push = stream.push.bind(stream);
  let hasEnded = false;
  stream.push = (chunk, encoding) => {
    if (chunk === null && !hasEnded) {
      hasEnded = true;
      if (!stream.closed) process.nextTick(onWhole);
    }
    return push(chunk, encoding);
  };
}
