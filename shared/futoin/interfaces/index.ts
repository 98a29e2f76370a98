import * as z from "zod";
import { OPERATOR } from "../events.ts";
import { EXCHANGE_TYPES } from "../protocol/exchange.ts";
import { domain, exchangeKey, uuid } from "../protocol/types.ts";
import { completeRegistration, requestRegistration } from "../registration.ts";
import { master, rotation, stateless } from "./checks.ts";
import { defense } from "./defense.ts";
import { type Call, defineInterface, func, type InterfaceDefinition, serviceOf } from "./define.ts";
import { manage, masterManage, recovery, statelessManage } from "./manage.ts";
import { access, confirm, grants, me, service } from "./people.ts";

const component = z.string().regex(/^\w{1,16}$/, "must be 1 to 16 letters, digits or _");

const feedOf = (call: Call): string => (call.isOperator && !call.caller ? OPERATOR : serviceOf(call).localId);

// The cursor is the consumer's to keep, so there is nothing to register.
const events = defineInterface("futoin.evt.poll:1.1", "signature", {
  registerConsumer: func("PrivilegedOps", { component }, async (_parameters, call) => Boolean(feedOf(call))),
  pollEvents: func(
    "PrivilegedOps",
    {
      component,
      last_id: z
        .string()
        .regex(/^[1-9]\d{0,17}$/, "must be an event's ID")
        .nullish(),
      want: z.array(z.string()).max(100).nullish(),
    },
    ({ last_id, want }, call) => call.auth.events.poll(feedOf(call), last_id ?? undefined, want ?? undefined),
  ),
});

/** This interface is Peerway's own. FTN8 describes automatic registration, and leaves its interface empty. */
const registration = defineInterface("peerway.auth.register:1.0", "nothing", {
  request: func(
    "Anonymous",
    {
      global_id: domain,
      type: z.enum(EXCHANGE_TYPES),
      pubkey: exchangeKey,
      port: z.int().min(1).max(65_535).nullish(),
    },
    requestRegistration,
  ),
  complete: func("Anonymous", { ticket: uuid }, ({ ticket }, call) => completeRegistration(ticket, call)),
});

export const INTERFACES: InterfaceDefinition[] = [
  defineInterface("futoin.ping:1.0", "credentials"),
  defineInterface("futoin.anonping:1.0", "nothing"),
  defineInterface("futoin.auth.master.register:0.4", "nothing"),
  ...[stateless, master, rotation, registration, events, defense],
  ...[service, access, grants, me, confirm],
  ...[manage, statelessManage, masterManage, recovery],
];
