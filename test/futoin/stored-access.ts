// Who gets in without being asked: a Service that another has given access, and a browser that a user has used.
import { expect } from "vitest";
import { PASSWORD } from "../support/accounts.ts";
import { newAddress } from "../support/modules.ts";
import { addService } from "./stored.ts";
import { signIn } from "./stored-people.ts";
import { visitor } from "./visitor.ts";

export const since = "6002f52";

const REGULAR = "regular@example.org";

export async function store(group) {
  const { operate, visit } = group.directory;
  const { Access, SignOn } = await group.release.exported("./futoin");
  const [till, vault] = [await addService(group, "till.example.org"), await addService(group, "vault.example.org")];
  await new SignOn(vault).declare([{ id: "read", name: { en: "Look" }, acds: [{ iface: "example.vault" }] }]);
  await operate("PATCH", "/futoin/services/vault.example.org", {
    grant: { caller: "till.example.org", access_groups: ["read"] },
  });

  await operate("POST", "/users", { email: REGULAR, name: "A Regular", password: PASSWORD });
  const browser = visitor(visit, newAddress());
  await (await signIn(browser, REGULAR)).press("Sign out");
  const [atTill, atVault] = [new Access(till), new Access(vault)];
  return { till, vault, atTill, atVault, browser, reads: [["futoin", "access", "list"]] };
}

export const stillWorks = {
  async "a grant between Services holds, and its holder finds it"(_group, { till, vault, atTill, atVault }) {
    const { message } = till.sign({ f: "example.vault:1.0:look", p: {} }, "vault.example.org");
    await atVault.check(await vault.verify(message, { source_ip: "192.0.2.1" }));
    expect((await atTill.overview()).held).toEqual([{ global_id: "vault.example.org", access_groups: ["read"] }]);
  },

  async "a known browser signs in from a blocked address"({ directory }, { browser }) {
    const stranger = visitor(directory.visit, browser.client.source_ip);
    for (let count = 0; count < 10; count++) await signIn(stranger, `guess${count}@example.org`);
    expect([(await signIn(stranger, REGULAR)).status, (await signIn(browser, REGULAR)).status]).toEqual([429, 200]);
  },
};
