// Services, links, Contracts of both versions in every state, and the calls that were made on them.
import { createServer } from "node:http";
import { decodeJwt } from "jose";
import { v7 as uuidv7 } from "uuid";
import { expect, vi } from "vitest";
import { connection, contract, now, VERSIONS } from "../support/contracts.ts";
import { keyThumbprint } from "../support/foreign-peer.ts";
import { send, serve } from "../support/http.ts";

const STATES = ["proposed", "valid", "rejected", "revoked", "expired"];
const TOKEN_DATA = { department: "Zoë's" };

const pathOf = ({ hash }) => `/contracts/${encodeURIComponent(hash)}`;
const decide = (peer, made, action) => peer.operate("POST", `${pathOf(made)}/${action}`);
const byGrant = ({ consumer }, { grants }, path = "/") =>
  send(consumer.outway + path, { headers: { "fsc-grant-hash": grants[0].hash } });

async function reaches(state, made, ...peers) {
  for (const peer of peers) {
    const check = async () => expect(await peer.operate("GET", pathOf(made))).toMatchObject({ state, undelivered: [] });
    await vi.waitFor(check, { timeout: 20_000 });
  }
}

async function contractsOf({ provider, consumer, description }, version) {
  const connect = () => consumer.operate("POST", "/connections", { peerId: provider.id, service: "cases", version });
  const made = {};
  const outway = { id: consumer.id, thumbprint: keyThumbprint(consumer.tls.cert) };
  const { content } = contract(version, connection(version, outway, provider, "cases"), {
    group_id: description.groupId,
    validity: { not_before: now() - 10, not_after: now() + 6 },
  });
  made.expired = await consumer.operate("POST", "/contracts", { content });
  await decide(provider, made.expired, "accept");
  for (const state of ["proposed", "valid", "rejected", "revoked"]) made[state] = await connect();
  await decide(provider, made.valid, "accept");
  await decide(provider, made.rejected, "reject");
  await decide(provider, made.revoked, "accept");
  await decide(consumer, made.revoked, "revoke");
  return made;
}

function callInway({ provider, consumer }, token, transactionId) {
  const headers = { "fsc-authorization": `Bearer ${token}`, "fsc-transaction-id": transactionId };
  return send(`${provider.inway}/direct`, { tls: consumer.tls, headers });
}

/** The first release put a slash after every base path, and a Service that it stored keeps that. */
async function expectBarePaths({ consumer, release }) {
  const bare = release.isAtLeast("6002f52") ? "/base" : "/base/";
  const urls = { "/cases": bare, "/cases/": bare, "/for-another": "/base/", "/for-another/": "/base/" };
  for (const [path, url] of Object.entries(urls)) {
    expect((await send(consumer.outway + path)).body, path).toMatchObject({ url });
  }
}

export async function store(group) {
  const { directory, provider, consumer } = group;
  const echo = createServer(({ url, headers }, response) => {
    const claims = decodeJwt(headers["fsc-authorization"].replace(/^Bearer /, ""));
    response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify({ url, claims }));
  });
  const url = `http://127.0.0.1:${group.own(await serve(echo)).port}`;
  await provider.operate("PUT", "/services/cases", { url: `${url}/base`, tokenData: TOKEN_DATA });
  await provider.operate("PUT", "/services/slashed", { url: `${url}/base/` });
  await provider.operate("PUT", "/services/stream", { url, protocol: "PROTOCOL_TCP_HTTP_2" });
  const published = await provider.operate("POST", "/services/cases/publications", { version: "1.1" });
  await reaches("valid", published, provider, directory);
  const delegated = await provider.operate("POST", "/services/stream/publications", { onBehalfOf: consumer.id });
  await decide(consumer, delegated, "accept");
  await reaches("valid", delegated, provider, directory, consumer);

  const contracts = [];
  for (const version of VERSIONS) contracts.push(await contractsOf(group, version));
  const slashed = { peerId: provider.id, service: "slashed" };
  const terms = { ...slashed, onBehalfOf: directory.id, properties: { purpose: "audit" } };
  const onBehalf = await consumer.operate("POST", "/connections", terms);
  for (const peer of [provider, directory]) await decide(peer, onBehalf, "accept");
  await reaches("valid", onBehalf, provider, directory, consumer);
  await consumer.operate("POST", "/connections", { ...slashed, outway: { domainName: "outway.example.org" } });
  await consumer.operate("PUT", "/links/cases", { peerId: provider.id, service: "cases" });
  await consumer.operate("PUT", "/links/for-another", { ...slashed, delegator: directory.id });
  for (const made of contracts) {
    for (const state of STATES) await reaches(state, made[state], provider, consumer);
    expect((await byGrant(group, made.valid)).status).toBe(200);
  }
  await expectBarePaths(group);

  const form = { grant_type: "client_credentials", scope: contracts[0].valid.grants[0].hash, client_id: consumer.id };
  const token = (await send(`${provider.manager}/v1/token`, { method: "POST", tls: consumer.tls, form })).body
    .access_token;
  // An ID that does not tell the call's time is stored apart.
  const transactions = [uuidv7(), uuidv7({ msecs: Date.now() - 60_000 })];
  for (const id of transactions) expect((await callInway(group, token, id)).status).toBe(200);
  return { contracts, token, transactions };
}

export const stillWorks = {
  async "a link leads to its Service, under the base path and with the token's data"({ consumer }) {
    const { body } = await send(`${consumer.outway}/cases/7?a=b`);
    expect(body).toMatchObject({ url: "/base/7?a=b", claims: { add: TOKEN_DATA } });
  },

  "the bare path of a Service with a base path leads where it led": expectBarePaths,

  async "a delegated connection calls on behalf of its delegator"({ consumer, directory }) {
    const { claims } = (await send(`${consumer.outway}/for-another/`)).body;
    expect([claims.sub, claims.act?.sub].toSorted()).toEqual([directory.id, consumer.id]);
  },

  async "a Grant's hash leads to its Service, if its Contract is valid"(group, { contracts }) {
    for (const made of contracts) {
      expect((await byGrant(group, made.valid, "/7")).body).toMatchObject({ url: "/base/7" });
      for (const state of STATES.filter((state) => state !== "valid")) {
        expect((await byGrant(group, made[state])).body.message).toContain(state.replace("proposed", "unsigned"));
      }
    }
  },

  async "a token that was issued before is honoured"(group, { token }) {
    expect((await callInway(group, token, uuidv7())).body).toMatchObject({ url: "/base/direct" });
  },

  async "a call is found by its transaction ID"({ provider }, { transactions }) {
    for (const id of transactions) {
      expect((await provider.operate("GET", `/logs?transaction_ids=${id}`)).items).toMatchObject([
        { transaction_id: id },
      ]);
    }
  },

  async "a proposal can be accepted, and a valid Contract renewed and revoked"(group, { contracts }) {
    const { provider, consumer } = group;
    for (const { proposed, valid } of contracts) {
      await decide(provider, proposed, "accept");
      await reaches("valid", proposed, provider, consumer);
      await expect.poll(async () => (await byGrant(group, proposed)).status).toBe(200);
      await reaches("proposed", await consumer.operate("POST", `${pathOf(valid)}/renew`, {}), provider);
      await decide(provider, valid, "revoke");
      await reaches("revoked", valid, provider, consumer);
    }
  },
};
