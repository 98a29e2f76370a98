import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { createCloud } from "../support/cloud/cloud.ts";
import { federation } from "../support/cloud/federation.ts";
import { send, serve } from "../support/http.ts";
import { openssl, PSS } from "../support/openssl.ts";
import { eventually } from "../support/world.ts";

const cloud = await createCloud();
const group = federation(cloud.folder, { levels: 4, key: "RSA-3072", options: PSS, managerPort: 8443 });
const aws = { ingress: "container", managerCertificate: undefined, signingKeys: [{ name: "1", spec: "RSA_3072" }] };
const provider = await group.deploy(cloud, "directory", { aws, fsc: { inwayAddress: "https://inway.directory.test" } });
const consumer = await group.deploy(cloud, "consumer", { aws, fsc: { outway: true } });

test("the container ingress carries the whole flow on a four-level RSA-3072 PSS chain", async () => {
  expect(group.authorities).toHaveLength(3);
  expect(openssl("x509", "-in", provider.tls.certFile, "-noout", "-text")).toMatch(/rsassaPss.*3072 bit/s);
  expect([Object.keys(provider.tasks), provider.all("ApiGatewayV2::DomainName"), provider.warnings]).toEqual([
    ["manager", "inway"],
    [],
    [],
  ]);
  const service = await serve(createServer((_request, response) => response.end("served")));
  onTestFinished(service.close);

  await Promise.all([provider, consumer].map(group.setUp));
  await eventually(() => Promise.all([provider.ask(consumer, "/v1/peer"), consumer.ask(provider, "/v1/peer")]));
  await provider.command.json("service", "add", "permits", `http://127.0.0.1:${service.port}`);
  expect(await provider.command.json("service", "publish", "permits")).toMatchObject({ state: "valid" });
  expect(await consumer.command.json("directory", "services")).toMatchObject([{ name: "permits" }]);
  const { hash } = await consumer.command.json("contract", "connect", provider.id, "permits");
  expect(await provider.command.json("contract", "accept", hash)).toMatchObject({ state: "valid", undelivered: [] });
  await consumer.command.json("link", "set", "permits", provider.id, "permits");
  await eventually(async () => expect((await send(`${consumer.tasks.outway.url}/permits/`)).text).toBe("served"));
  expect(cloud.denied).toEqual([]);
});
