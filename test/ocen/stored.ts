// OCEN's participants, and the defence's counts and blocks that guessing their secrets leads to.
import { createLocalJWKSet, jwtVerify } from "jose";
import { expect } from "vitest";
import { onboarding, participant, rsaKey } from "./support.ts";

const [BLOCKED, NEARLY_BLOCKED] = ["127.200.1.1", "127.200.2.1"];

const guess = async (who, from) => (await who.askToken({ client_secret: "wrong" }, { from })).status;

export async function store({ directory: { operate, visit }, release }) {
  const onboard = async (type) => {
    const credentials = await operate("POST", "/ocen/participants", { type, document: onboarding(rsaKey(0).jwk) });
    return participant(visit, credentials, type, rsaKey(0));
  };
  const [lender, suspended] = [await onboard("lender"), await onboard("lender")];
  await operate("PATCH", `/ocen/participants/${suspended.id}`, { status: "BLOCKED" });
  const rotated = await operate("POST", `/ocen/participants/${lender.id}/secrets`, {});
  // Only the first release let a participant change its own name.
  if (release.isAtLeast("6002f52")) await operate("PATCH", `/ocen/participants/${lender.id}`, { name: "Bank" });
  const change = release.isAtLeast("6002f52") ? { id: lender.id, inboundPorts: [8443] } : { name: "Bank" };
  expect((await lender.registry("PATCH", `lender/${lender.id}`, change)).status).toBe(200);
  for (let count = 0; count < 10; count++) await guess(lender, BLOCKED);
  for (let count = 0; count < 9; count++) await guess(lender, NEARLY_BLOCKED);
  const keys = (await visit("/ocen/certs")).body;
  return { lender, suspended, rotated, keys, reads: [["ocen", "show", lender.id]] };
}

export const stillWorks = {
  async "both secrets of a rotation get tokens, under the key that was published"(_group, { lender, rotated, keys }) {
    for (const { client_secret } of [lender, rotated]) {
      const { access_token } = (await lender.askToken({ client_secret })).body;
      await expect(jwtVerify(access_token, createLocalJWKSet(keys))).resolves.toHaveProperty("payload");
    }
  },

  async "a token that was issued before opens the registry"(_group, { lender }) {
    expect((await lender.registry("GET", `lender/${lender.id}`)).body).toMatchObject({ name: "Bank" });
  },

  async "the release's kit finds a participant"(group, { lender }) {
    const { OcenClient, localKey } = await group.release.exported("./ocen");
    const client = new OcenClient({
      issuer: `${group.directory.public}/ocen`,
      clientId: lender.client_id,
      clientSecret: lender.client_secret,
      key: await localKey(lender.key.privateKey, lender.key.jwk.kid),
      ca: group.ca,
    });
    expect(await group.own(client).lookup("lender", { name: "Bank" })).toMatchObject([{ id: lender.id }]);
  },

  async "a blocked participant stays out"(_group, { suspended }) {
    expect((await suspended.askToken()).body).toEqual(expect.objectContaining({ error: expect.any(String) }));
  },

  async "a block holds until it is lifted, and earlier failures count"({ directory }, { lender }) {
    const ask = (from) => guess(lender, from);
    expect([await ask(BLOCKED), await ask(NEARLY_BLOCKED)]).toEqual([429, 401]);
    await directory.operate("POST", "/blocks/clear", { name: BLOCKED });
    expect([await ask(BLOCKED), await ask(NEARLY_BLOCKED)]).toEqual([401, 429]);
  },
};
