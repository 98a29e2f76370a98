import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import axe from "axe-core";
import { chromium } from "playwright-core";
import { afterAll, expect } from "vitest";
import { lacks } from "./reference.ts";

const executablePath = (process.env.PATH ?? "")
  .split(delimiter)
  .flatMap((folder) => ["chromium", "chromium-browser"].map((name) => join(folder, name)))
  .find(existsSync);

/** Why the browser tests skip, if they do. */
export const noBrowser = lacks("chromium", executablePath) && "there is no chromium on PATH";

const WIDTHS = { phone: 375, desktop: 1280 };

/** Gives a way to open a tab with cookies of its own. No name resolves, but for this machine's. */
export function browsing() {
  let launched = null;
  afterAll(async () => (await launched)?.close());
  return async (options) => {
    const rules = "MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1";
    launched ??= chromium.launch({
      executablePath,
      args: [`--host-resolver-rules=${rules}`, "--no-proxy-server", "--disable-gpu", "--disable-quic"],
    });
    const page = await (await launched).newPage({ ignoreHTTPSErrors: true, ...options });
    page.setDefaultTimeout(20_000);
    page.problems = [];
    page.on("pageerror", ({ message }) => page.problems.push(message));
    page.on("console", (line) => /Content Security Policy/.test(line.text()) && page.problems.push(line.text()));
    return page;
  };
}

export const sees = (page, text) => page.getByText(text).first().waitFor();

export const press = (page, name) => page.getByRole("button", { name, exact: true }).click();

/**
 * Waits for a heading, and holds the page to axe and to a phone's width. With `SCREENSHOTS` naming a folder, it also
 * does so in the dark, and saves pictures.
 */
export async function inspect(page, name, heading) {
  await page.getByRole("heading", { name: heading }).first().waitFor();
  const folder = process.env.SCREENSHOTS;
  if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(axe.source);
  for (const colorScheme of folder ? ["dark", "light"] : ["light"]) {
    await page.emulateMedia({ colorScheme });
    const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ["violations"] }));
    const serious = violations.filter(({ impact }) => ["serious", "critical"].includes(impact));
    expect(serious.map(({ id, nodes }) => `${name}: ${id}: ${nodes[0].html}`)).toEqual([]);
    for (const [size, width] of Object.entries(WIDTHS)) {
      await page.setViewportSize({ width, height: 720 });
      expect(await page.evaluate(() => document.documentElement.scrollWidth), name).toBeLessThanOrEqual(width);
      if (folder) await page.screenshot({ path: join(folder, `${name}-${size}-${colorScheme}.png`), fullPage: true });
    }
  }
  expect(page.problems).toEqual([]);
}
