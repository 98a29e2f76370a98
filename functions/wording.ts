import { WORDING as eduid } from "./eduid/wording.ts";
import { WORDING as fsc } from "./fsc/wording.ts";
import { WORDING as futoin } from "./futoin/wording.ts";
import { WORDING as ocen } from "./ocen/wording.ts";
import { WORDING as operator } from "./operator/wording.ts";
import { WORDING as otto } from "./otto/wording.ts";
import type { AllOperations } from "./routes.ts";
import type { Wording, WordingOf } from "./runtime/wording.ts";

const all: WordingOf<AllOperations> = { ...fsc, ...operator, ...otto, ...ocen, ...eduid, ...futoin };

/** The wording of every operation of the admin API, and of every other action in the audit trail. */
export const WORDING: ReadonlyMap<string, Wording> = new Map(Object.entries(all));
