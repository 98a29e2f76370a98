import { expect, test } from "vitest";
import { createWorld } from "../support/world.ts";

const world = await createWorld();
const peer = await world.peer({ inway: true });
const { admin } = peer;

test("the client fills in the path and the query, and reads a list to its end or its limit", async () => {
  for (const name of ["a", "b", "c"]) {
    await admin.request("PUT /services/{name}", { path: [name], body: { url: "http://127.0.0.1:1" } });
  }
  const subjects = async (query, limit) =>
    (await admin.list("GET /audit", { query }, limit)).flatMap(({ subject }) => subject ?? []);
  expect(await subjects({ limit: 1, subject: undefined })).toEqual(["c", "b", "a"]);
  expect(await subjects({ limit: 1 }, 2)).toEqual(["c", "b"]);
  expect(await subjects({ subject: "a&limit=1" })).toEqual([]);
  await expect(admin.request("GET /accesses/{id}", { path: ["a?b"] })).rejects.toThrow("a?b");
});

test.for([[[".."]], [["a/b"]], [[""]], [[]]])("the client refuses %j as a path's parameter", async ([path]) => {
  await expect(admin.request("DELETE /services/{name}", { path })).rejects.toThrow("is not a name or an ID");
});
