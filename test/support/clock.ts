import { onTestFinished } from "vitest";

const realNow = Date.now;

/** Sets this process's clock ahead of the real one until the test ends. It keeps running, and timers are left alone. */
export function moveClock(seconds) {
  Date.now = () => realNow() + seconds * 1000;
  onTestFinished(() => {
    Date.now = realNow;
  });
}
