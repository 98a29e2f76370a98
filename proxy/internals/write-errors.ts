import type { Socket } from "node:net";

type Done = (error?: Error | null) => void;

/**
 * Node destroys a socket whose write fails, with all that it has yet to read. A server that answers early and closes
 * makes a write fail, and its answer is then waiting. So the error is reported, and the read side has the last word.
 */
export function readOnAfterWriteError(socket: Socket, onError: (error: Error) => void): void {
  const { _write: write, _writev: writeAll } = socket;
  const spared =
    (done: Done): Done =>
    (error) => {
      if (error) onError(error);
      done();
    };
  socket._write = (chunk, encoding, done) => write.call(socket, chunk, encoding, spared(done));
  socket._writev = (chunks, done) => writeAll?.call(socket, chunks, spared(done));
}
