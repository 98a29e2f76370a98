type TableAction = "GetItem" | "BatchGetItem" | "Query" | "PutItem" | "BatchWriteItem" | "UpdateItem" | "DeleteItem";

export type When = "always" | "if-providing" | "if-accepting-unasked" | "if-asking-about-contracts";

/** What a function or a proxy may touch. Its IAM policy is made from this. */
export interface Permissions {
  /** The partition keys for each action, where `*` stands for any ending. */
  table: Partial<Record<TableAction, readonly string[]>>;
  /** May ask the index for work that is due. */
  due?: boolean;
  /** May sign in KMS. */
  sign?: When;
  /** May sign with the keys of this module. */
  ring?: string;
  /** May open the secrets of these vaults, and seal more. */
  vaults?: readonly string[];
  /** May only open those of this one. */
  opens?: [vault: string, when: When];
  /** May have the delivery function take up a Contract. */
  nudge?: When;
  /** The TLS secret that it may read. */
  tls?: string;
  /** May publish to the topic of notices. */
  notifies?: boolean;
  /** May read the signing keys' public halves, and read and write all TLS secrets. */
  install?: boolean;
}

/** All that any of the parts may do. It throws if two differ on a member that holds one value, such as `ring`. */
export function joined(...parts: Permissions[]): Permissions {
  const all: Permissions = { table: {} };
  for (const { table, vaults, ...single } of parts) {
    for (const [action, keys] of Object.entries(table) as [TableAction, string[]][]) {
      all.table[action] = [...(all.table[action] ?? []), ...keys];
    }
    if (vaults) all.vaults = [...new Set([...(all.vaults ?? []), ...vaults])];
    for (const [name, value] of Object.entries(single)) {
      const held = all[name as keyof typeof single] ?? value;
      if (String(held) !== String(value)) throw new Error(`Cannot join permissions that differ in ${name}`);
    }
    Object.assign(all, single);
  }
  return all;
}

export const AUDITED: Permissions = { table: { PutItem: ["audit"] } };
export const DEFENDED: Permissions = {
  table: { BatchGetItem: ["blocks"], PutItem: ["blocks"], Query: ["failures#*"], UpdateItem: ["failures#*"] },
};

export function signingAs(ring: string): Permissions {
  return { ring, table: { GetItem: [`keys#${ring}`], PutItem: [`keys#${ring}`] } };
}

export function sealing(...vaults: string[]): Permissions {
  const keys = vaults.map((vault) => `keys#${vault}`);
  return { vaults, table: { GetItem: keys, PutItem: keys } };
}

/** Adds what it takes to check certificates: reading CRLs, and naming one that has yet to be fetched. */
export function checkingCrls({ table, ...rest }: Permissions): Permissions {
  const { GetItem = [], PutItem = [] } = table;
  return { ...rest, table: { ...table, GetItem: [...GetItem, "crls", "crl#*"], PutItem: [...PutItem, "crl-sources"] } };
}

/** The partitions of the account directory. */
export const ACCOUNTS = ["accounts", "account-ids"];

export const CHECKING_PASSWORDS: Permissions = { table: { GetItem: ["known-devices"], PutItem: ["known-devices"] } };

/** Where the accounts' second factors are stored. These names are stored keys, whichever modules are on. */
export const SECOND_FACTORS = { partition: "futoin#second-factors", vault: "futoin" };

export const CHECKING_SECOND_FACTORS: Permissions = {
  table: { GetItem: [SECOND_FACTORS.partition, `keys#${SECOND_FACTORS.vault}`], PutItem: [SECOND_FACTORS.partition] },
  opens: [SECOND_FACTORS.vault, "always"],
};
