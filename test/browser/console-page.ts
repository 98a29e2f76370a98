import { DUTCH } from "../../console/dutch.ts";
import { inspect, press, sees } from "../support/browser.ts";

/** Adds to a tab what a person does in the console. */
export function consolePage(page) {
  const settled = async (heading) => {
    await page.getByRole("heading", { name: heading }).first().waitFor();
    await page.locator(".loading").first().waitFor({ state: "detached" });
  };
  return Object.assign(page, {
    open: (name) => page.getByRole("navigation").getByRole("link", { name }).click(),
    /** Inspects the page with this English heading in both languages. An open dialog hides the switch from a mouse. */
    async look(title, name = title.toLowerCase().split(" ")[0]) {
      const own = await page.evaluate(() => document.documentElement.lang);
      for (const language of own === "en" ? ["nl", "en"] : ["en", "nl"]) {
        await page.locator(`button[lang=${language}]`).dispatchEvent("click");
        const heading = language === "nl" ? (DUTCH[title] ?? title) : title;
        await settled(heading);
        await inspect(page, `${name}-${language}`, heading);
      }
    },
    async confirm(label, done, within = page) {
      await press(within, label);
      await press(page.getByRole("dialog"), label);
      await sees(page.getByRole("status"), done);
    },
  });
}
