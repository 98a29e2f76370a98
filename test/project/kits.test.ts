import { expect, test } from "vitest";
import { launch } from "../support/command.ts";
import { KIT_LOADING, LOADED_AS_NEEDED } from "../support/kits.ts";

test("the kits load the AWS SDK only for a key in KMS or a store in DynamoDB", async () => {
  const { status, stdout, stderr } = await launch(process.execPath, ["--conditions=peerway-source", KIT_LOADING]).done;
  expect(status, stderr).toBe(0);
  expect(JSON.parse(stdout)).toEqual(LOADED_AS_NEEDED);
});
