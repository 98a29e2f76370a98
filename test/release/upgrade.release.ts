// A release fills a local Group with data of every kind. Today's code then runs on the same folder.
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import * as accesses from "../access/stored.ts";
import * as hosted from "../console/stored.ts";
import * as eduid from "../eduid/stored.ts";
import * as contracts from "../fsc/stored.ts";
import * as neighbours from "../fsc/stored-neighbours.ts";
import * as secrets from "../fsc/stored-secrets.ts";
import * as futoin from "../futoin/stored.ts";
import * as admitted from "../futoin/stored-access.ts";
import * as people from "../futoin/stored-people.ts";
import * as ocen from "../ocen/stored.ts";
import * as otto from "../otto/stored.ts";
import { freePorts } from "../support/scratch.ts";
import { localGroup } from "./local-group.ts";
import { isOfKind, kindsOf, partitionsIn } from "./partitions.ts";
import { describeEachRelease, today } from "./releases.ts";
import { commandViews, routeViews, withoutCorrected, withoutNewEntries } from "./views.ts";

/**
 * Each subject may `prepare` the configuration, has the release `store` its data, and says what `stillWorks` today.
 * Those checks run in order, and get what the first two returned. `reads` in that are more commands to compare.
 * A subject that not every release has names the first that does, in `since`.
 */
const SUBJECTS = { hosted, contracts, otto, ocen, eduid, futoin, people, admitted, accesses, secrets, neighbours };

describeEachRelease((release, scratch) => {
  const subjects = Object.entries(SUBJECTS).filter(([, { since }]) => !since || release.isAtLeast(since));
  const kept = {};
  const before = {};
  const after = {};
  let group = null;
  let partitions = null;

  afterAll(() => group?.close());

  beforeAll(async () => {
    group = localGroup(release, scratch, await freePorts(50));
    await group.start(release);
    await group.stop();
    for (const [name, { prepare }] of subjects) kept[name] = { ...(await prepare?.(group)) };
    group.configure("directory", (configuration) => {
      configuration.defence = { refusalMilliseconds: 0 };
    });

    await group.start(release);
    for (const [name, { store }] of subjects) Object.assign(kept[name], await store(group, kept[name]));
    const reads = Object.values(kept).flatMap(({ reads = [] }) => reads);
    before.description = group.description;
    before.commands = withoutCorrected(await commandViews(group, release, reads));
    before.routes = await routeViews(group);
    await group.stop();
    partitions = await partitionsIn(group.folder);

    await group.start(today);
    after.routes = await routeViews(group);
    after.commands = await commandViews(group, today, reads);
    after.oldCommands = await commandViews(group, release, reads);
  }, 300_000);

  test("the release has stored every kind of partition, and has shown it", () => {
    const kinds = kindsOf(release);
    expect(kinds).toEqual(expect.arrayContaining(["contract#IV", "ocen-clients", "futoin#masters"]));
    expect(kinds.filter((kind) => !partitions.some((partition) => isOfKind(partition, kind)))).toEqual([]);
    expect(partitions.filter((partition) => !kinds.some((kind) => isOfKind(partition, kind)))).toEqual([]);
    expect(Object.entries({ ...before.commands, ...before.routes }).filter(([, view]) => view.failed)).toEqual([]);
  });

  test("the Group has the same addresses, files and first Contract", () => {
    const lasting = JSON.stringify(before.description, (name, value) => (name.endsWith("Pid") ? undefined : value));
    expect(group.description).toMatchObject(JSON.parse(lasting));
  });

  test("today's commands show all that the release's did", () => {
    expect(withoutNewEntries(after.commands, before.commands)).toMatchObject(before.commands);
  });

  test("the release's commands show the same of today's peers", () => {
    expect(withoutNewEntries(after.oldCommands, before.commands)).toMatchObject(before.commands);
  });

  test("other Peers and the public are told the same", () => {
    // OCEN's discovery document had empty or short lists here, which OpenID Connect does not allow.
    const corrected = ["response_types_supported", "scopes_supported"];
    const lasting = JSON.stringify(before.routes, (name, value) => (corrected.includes(name) ? undefined : value));
    expect(withoutNewEntries(after.routes, before.routes)).toMatchObject(JSON.parse(lasting));
  });

  describe.each(subjects)("%s", (name, { stillWorks }) => {
    for (const [title, check] of Object.entries(stillWorks)) {
      test(title, () => check(group, kept[name]), 120_000);
    }
  });
});
