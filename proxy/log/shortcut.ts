import type { SentRequest, Shortcut, Signing } from "../../shared/platform/table/shortcut.ts";
import { TableConnection } from "./connection.ts";
import { RequestPattern } from "./pattern.ts";

const MAX_IDLE = 4;

/**
 * Repeats the SDK's last write with other items, for a fraction of the CPU. The SDK still chooses the endpoint and the
 * credentials. After any failure it also makes every write, until one succeeds at its first try.
 */
export class TableShortcut implements Shortcut {
  readonly #timeout: number;
  #pattern: RequestPattern | undefined;
  readonly #idle: TableConnection[] = [];

  /** `timeout` is how many milliseconds a write gets. */
  constructor(timeout: number) {
    this.#timeout = timeout;
  }

  learn(request: SentRequest): void {
    const pattern = RequestPattern.of(request);
    if (pattern?.origin !== this.#pattern?.origin) this.close();
    this.#pattern = pattern;
  }

  async write(body: string, signing: Signing): Promise<boolean> {
    const pattern = this.#pattern;
    const message = pattern?.with(body, signing);
    if (!pattern || !message) return false;
    const connection = this.#usable() ?? new TableConnection(pattern.origin, this.#timeout);
    const isWritten = await connection.send(message);
    if (!isWritten) this.close();
    else if (this.#pattern?.origin === pattern.origin && this.#idle.length < MAX_IDLE) this.#idle.push(connection);
    else connection.close();
    return isWritten;
  }

  close(): void {
    this.#pattern = undefined;
    for (const connection of this.#idle.splice(0)) connection.close();
  }

  #usable(): TableConnection | undefined {
    for (let last = this.#idle.pop(); last; last = this.#idle.pop()) {
      if (last.isUsable) return last;
      last.close();
    }
    return undefined;
  }
}
