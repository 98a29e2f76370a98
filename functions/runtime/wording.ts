// How a module words its operations and its entries in the audit trail. The console loads this, so it must stay pure.

/** The past tense of each verb that a phrase may start with. */
export const PAST = {
  accept: "Accepted",
  add: "Added",
  approve: "Approved",
  ask: "Asked",
  call: "Called",
  change: "Changed",
  compare: "Compared",
  create: "Created",
  decide: "Decided",
  delete: "Deleted",
  end: "Ended",
  give: "Gave",
  install: "Installed",
  lift: "Lifted",
  make: "Made",
  offboard: "Offboarded",
  offer: "Offered",
  onboard: "Onboarded",
  propose: "Proposed",
  put: "Put",
  register: "Registered",
  reject: "Rejected",
  release: "Released",
  remove: "Removed",
  restore: "Restored",
  revoke: "Revoked",
  set: "Set",
  sign: "Signed",
  stop: "Stopped",
  take: "Took",
  tell: "Told",
  withdraw: "Withdrew",
} as const;

/** The parts of an audit entry, ready to stand in a sentence. */
export interface EntryText {
  /** `the NOUN 'SUBJECT'`, or `a NOUN` if the entry does not say which. `fact` names it where there is no subject. */
  the(noun: string, fact?: string): string;
  /** `Contract HASH`, or `a Contract`. */
  contract: string;
  /** Whether the subject is a Contract's whole hash. */
  isContract: boolean;
  /** The facts that were recorded. A change that was not done has none. */
  facts: Partial<Record<string, string>>;
  /** The fact after these words, or nothing if it was not recorded. */
  with(before: string, fact: string): string;
  /** The entry's own text, such as why a Contract was signed. */
  detail: string | undefined;
  /** A Peer's name and ID. */
  peer(id: string): string;
}

/** What was done, starting with a verb in the infinitive: "remove the link 'permits'". */
export type Phrase = (entry: EntryText) => `${keyof typeof PAST} ${string}`;

export interface Wording {
  /** Its title in the OpenAPI file, and in the console's audit trail. */
  summary: string;
  /** That title in Dutch. */
  dutch?: string;
  /** For the sentences of `peerway audit`. */
  phrase?: Phrase;
}

type IsRead<Key, Operation> = Key extends `GET ${string}`
  ? true
  : Operation extends { changesNothing: true }
    ? true
    : false;

/** By route key, or by any other action that the module records. What the audit trail holds needs all its wording. */
export type WordingOf<Operations> = Record<string, Wording> & {
  [Key in keyof Operations]: IsRead<Key, Operations[Key]> extends true ? Wording : Required<Wording>;
};

/** Such as ", which was then valid". */
export function thenIn(entry: EntryText, fact: "state" | "status"): string {
  return entry.with(", which was then ", fact);
}
