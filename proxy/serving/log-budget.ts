const LINES_PER_SECOND = 20;
const LINES_PER_SUBJECT = 5;

/** Rate-limits log lines in total and per subject, so that callers cannot fill the log or drown out other subjects. */
export class LogBudget {
  readonly #spent = new Map<string, number>();
  #second = 0;
  #lines = 0;

  allows(subject: string): boolean {
    const second = Math.floor(Date.now() / 1000);
    if (second !== this.#second) {
      [this.#second, this.#lines] = [second, 0];
      this.#spent.clear();
    }
    const spent = this.#spent.get(subject) ?? 0;
    if (this.#lines >= LINES_PER_SECOND || spent >= LINES_PER_SUBJECT) return false;
    this.#spent.set(subject, spent + 1);
    this.#lines++;
    return true;
  }
}
