import { onTestFinished, vi } from "vitest";

const realNow = Date.now;

/** Moves this process's clock ahead until the test ends. It keeps running, and timers are left alone. */
export function moveClock(seconds) {
  const spy = vi.spyOn(Date, "now").mockImplementation(() => realNow() + seconds * 1000);
  onTestFinished(() => spy.mockRestore());
}
