import { connect, type Socket } from "node:net";
import { connect as connectTls } from "node:tls";
import { hostOf } from "../../shared/platform/group/address.ts";
import { connectOptions } from "../../shared/platform/http/sockets.ts";
import { createResponseParser, type Head, type MessageEvents } from "../internals/parser.ts";
import { retirementTime } from "../upstream/connection.ts";

/** DynamoDB's answer to a BatchWriteItem of which it has written all. */
const ALL_WRITTEN = '{"UnprocessedItems":{}}';

const INPUT = Buffer.allocUnsafeSlow(4096);

/** A connection to DynamoDB that knows one answer. On any other, or on none in time, it closes. */
export class TableConnection implements MessageEvents {
  readonly #socket: Socket;
  readonly #parser = createResponseParser(this);
  readonly #timer: NodeJS.Timeout;
  readonly #retireAt = retirementTime();
  #settle: ((isWritten: boolean) => void) | undefined;
  #answer = "";
  #isKept = true;

  constructor(origin: string, timeout: number) {
    const { protocol, port } = new URL(origin);
    const isTls = protocol === "https:";
    const options = {
      ...connectOptions(hostOf(origin), Number(port || (isTls ? 443 : 80))),
      onread: { buffer: INPUT, callback: (size: number) => this.#read(INPUT.subarray(0, size)) },
    };
    this.#socket = (isTls ? connectTls(options) : connect(options)).setNoDelay().unref();
    this.#socket.on("error", () => undefined);
    this.#socket.on("close", () => {
      this.close();
      this.#parser.close();
    });
    this.#timer = setTimeout(() => this.#settle && this.close(), timeout).unref();
  }

  get isUsable(): boolean {
    return this.#isKept && this.#socket.writable && Date.now() < this.#retireAt;
  }

  /** Tells whether DynamoDB has written it. */
  send(message: string): Promise<boolean> {
    this.#answer = "";
    this.#timer.refresh();
    this.#socket.write(message);
    return new Promise((resolve) => {
      this.#settle = resolve;
    });
  }

  close(): void {
    clearTimeout(this.#timer);
    this.#socket.destroy();
    this.#end(false);
  }

  onBegin(): void {
    if (!this.#settle) this.close();
  }

  onHead({ status, keepAlive }: Head): boolean {
    if (status !== 200) this.close();
    this.#isKept = keepAlive;
    return false;
  }

  onBody(chunk: Buffer): void {
    this.#answer += chunk.toString("latin1");
    if (this.#answer.length > ALL_WRITTEN.length) this.close();
  }

  onEnd(): void {
    if (this.#answer === ALL_WRITTEN) this.#end(true);
    else this.close();
  }

  #read(bytes: Buffer): boolean {
    if (!this.#socket.destroyed && this.#parser.execute(bytes) instanceof Error) this.close();
    return true;
  }

  #end(isWritten: boolean): void {
    this.#settle?.(isWritten);
    this.#settle = undefined;
  }
}
