// What spans the modules, in parts that are each on when they are needed.
import * as z from "zod";
import { eduid } from "../eduid/module.ts";
import { futoin } from "../futoin/module.ts";
import { ocen } from "../ocen/module.ts";
import { isOn, type Module } from "../runtime/module.ts";
import { ACCOUNTS, AUDITED, joined } from "../runtime/permissions.ts";
import { API as BLOCKS } from "./blocks/api.ts";
import { API as PEER } from "./peer/api.ts";
import { API as USERS } from "./users/api.ts";

const WITH_ACCOUNTS: Module[] = [eduid, futoin];
const WITH_SHARED_SECRETS: Module[] = [ocen, ...WITH_ACCOUNTS];

export const peer = {
  name: "peer",
  isOn: () => true,
  functions: {
    "admin-peer": {
      folder: "operator/peer",
      domain: "admin",
      operations: PEER,
      permissions: { table: { Query: ["audit"] } },
    },
  },
} as const satisfies Module;

export const defence = {
  name: "defence",
  isOn: (settings) => WITH_SHARED_SECRETS.some((module) => isOn(module, settings)),
  functions: {
    "admin-defence": {
      folder: "operator/blocks",
      domain: "admin",
      operations: BLOCKS,
      permissions: joined(AUDITED, {
        table: { Query: ["blocks", "failures#*"], BatchWriteItem: ["blocks", "failures#*"] },
      }),
    },
  },
} as const satisfies Module;

export const users = {
  name: "users",
  isOn: (settings) => WITH_ACCOUNTS.some((module) => isOn(module, settings)),
  functions: {
    "admin-users": {
      folder: "operator/users",
      domain: "admin",
      operations: USERS,
      permissions: joined(
        AUDITED,
        ...WITH_ACCOUNTS.flatMap(({ accounts }) => accounts?.changed ?? []),
        { table: { GetItem: ACCOUNTS, Query: ["accounts"], PutItem: ACCOUNTS, DeleteItem: ACCOUNTS } },
        ...WITH_ACCOUNTS.flatMap(({ accounts }) => accounts?.removed ?? []),
      ),
    },
  },
} as const satisfies Module;

const days = z.int().min(1).max(36_500).optional();

export const retention = {
  name: "retention",
  configuration: z.strictObject({ contractDays: days, auditDays: days }),
  functions: {
    retention: {
      folder: "operator/retention",
      schedules: [{ everyMinutes: 60 }],
      when: (settings) => settings.retention?.auditDays !== undefined,
      permissions: { table: { Query: ["audit"], BatchWriteItem: ["audit"] } },
    },
  },
} as const satisfies Module;
