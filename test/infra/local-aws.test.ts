import { once } from "node:events";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startLocalAws } from "../../infra/local/aws/endpoint.ts";
import { ensureTable } from "../../infra/local/aws/resources.ts";
import { tapAws } from "../support/aws-tap.ts";
import { open, send } from "../support/http.ts";
import { scratchFolder } from "../support/scratch.ts";

const folder = scratchFolder();

test("closing lets DynamoDB finish the requests that it has begun, and refuses later ones", async ({
  onTestFinished,
}) => {
  const aws = await startLocalAws(join(folder, "aws"), 0, { keepTables: false });
  await ensureTable(aws.environment, "items");
  const tap = await tapAws(aws);
  onTestFinished(tap.close);
  const puts = Array.from({ length: 25 }, (_, index) => ({
    PutRequest: { Item: { pk: { S: "a" }, sk: { S: String(index) } } },
  }));
  const write = () =>
    send(tap.url, {
      method: "POST",
      headers: {
        "content-type": "application/x-amz-json-1.0",
        "x-amz-target": "DynamoDB_20120810.BatchWriteItem",
        "x-amz-date": "20300101T000000Z",
        authorization: "AWS4-HMAC-SHA256 Credential=KEY/x, SignedHeaders=host, Signature=x",
      },
      json: { RequestItems: { items: puts } },
    });

  let closed = null;
  tap.intercept = (_call, pass) => {
    const reply = pass();
    closed ??= new Promise(setImmediate).then(aws.close);
    return reply;
  };
  expect((await write()).status).toBe(200);
  await closed;
  expect((await write()).status).toBe(503);
});

test("closing ends a request whose body has stalled", async () => {
  const { environment, close } = await startLocalAws(join(folder, "aws"), 0, { keepTables: false });
  const headers = {
    "x-amz-target": "DynamoDB_20120810.PutItem",
    authorization: `AWS4-HMAC-SHA256 Credential=${environment.AWS_ACCESS_KEY_ID}/x`,
    expect: "100-continue",
  };
  const request = open(environment.AWS_ENDPOINT_URL, { method: "POST", headers });
  await once(request, "continue");
  const [[error]] = await Promise.all([once(request, "error"), close()]);
  expect(error.code).toBe("ECONNRESET");
});
