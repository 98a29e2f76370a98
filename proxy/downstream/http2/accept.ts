import { constants, performServerHandshake } from "node:http2";
import type { Socket } from "node:net";
import { MAX_FIELDS, MAX_HEAD_BYTES } from "../../message/headers.ts";
import { CONNECTION_WINDOW, SESSION_OPTIONS } from "../../message/http2-fields.ts";
import type { Client } from "../../serving/clients.ts";
import type { Exchange } from "../exchange.ts";
import { Http2Exchange } from "./exchange.ts";

const PREFACE = Buffer.from("PRI * HTTP/2.0");
const HIGHEST_STREAM_ID = 2 ** 31 - 1;

// Node closes a connection that resets too many streams, and another vendor's Outway may put all its clients on one. A
// high limit is safe: a reset call costs no more than any other, and counts against its Grant until it has ended.
const RESETS = { streamResetBurst: 100_000, streamResetRate: 10_000 };

// Node resets a stream whose headers are past its limits. So those lie above the proxy's own, which get a 431.
const OPTIONS = {
  ...SESSION_OPTIONS,
  ...RESETS,
  maxHeaderListPairs: 2 * MAX_FIELDS,
  settings: { ...SESSION_OPTIONS.settings, maxHeaderListSize: 3 * MAX_HEAD_BYTES },
};

/** Serves a connection as HTTP/2. */
export function acceptHttp2(client: Client, onExchange: (exchange: Exchange) => void): void {
  const { socket } = client;
  // On a half-open socket, the session would not notice that its client has disconnected.
  socket.allowHalfOpen = false;
  const session = performServerHandshake(socket, OPTIONS);
  session.on("error", () => socket.destroy());
  session.on("stream", (stream, headers) => onExchange(new Http2Exchange(client, stream, headers)));
  session.setLocalWindowSize(CONNECTION_WINDOW);
  // A client goes on sending frames while it reads, and a closed socket would answer those with a reset.
  client.lingerTime = 30_000;
  // The first GOAWAY only warns, so that streams which are already on their way are still taken.
  client.onRetire = () => {
    if (session.closed || session.destroyed) return;
    session.goaway(constants.NGHTTP2_NO_ERROR, HIGHEST_STREAM_ID);
    setTimeout(() => session.close(), 2000).unref();
  };
  if (client.isRetiring) client.onRetire();
}

/** Detects HTTP/2 on a connection without TLS by its first bytes, and puts those bytes back for the server to read. */
export function sniff(socket: Socket, timeout: number, onKnown: (isHttp2: boolean) => void): void {
  let head = Buffer.alloc(0);
  const giveUp = (): void => void socket.destroy();
  const timer = setTimeout(giveUp, timeout).unref();
  const onData = (chunk: Buffer): void => {
    head = Buffer.concat([head, chunk]);
    const isPreface = head.subarray(0, PREFACE.length).equals(PREFACE.subarray(0, head.length));
    if (isPreface && head.length < PREFACE.length) return;
    clearTimeout(timer);
    socket.off("data", onData).off("end", giveUp);
    socket.pause().unshift(head);
    process.nextTick(() => {
      onKnown(isPreface);
      socket.off("error", giveUp);
    });
  };
  socket.on("data", onData).on("error", giveUp).on("end", giveUp);
}
