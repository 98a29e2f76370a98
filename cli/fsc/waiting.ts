import { setTimeout as sleep } from "node:timers/promises";
import { digestOf } from "../../shared/fsc/contract/contract.ts";
import type { ContractView } from "../../shared/fsc/operator/contracts.ts";
import type { Admin } from "../admin.ts";

/** Reads a Contract again until it is no longer `proposed`, for at most `milliseconds`. */
export async function settled(admin: Admin, contract: ContractView, milliseconds: number): Promise<ContractView> {
  const deadline = Date.now() + milliseconds;
  let current = contract;
  for (let pause = 25; current.state === "proposed" && Date.now() < deadline; pause = Math.min(pause * 2, 500)) {
    await sleep(pause);
    current = await admin.request("GET /contracts/{hash}", { path: [hashInPath(contract.hash)] });
  }
  return current;
}

/** A hash, or the start of one, as the admin API takes it in a path. */
export function hashInPath(hash: string): string {
  const digest = digestOf(hash.trim().replaceAll("%24", "$"));
  // No hash has other characters, and they could change the path.
  return digest.replace(/[^\w$-]/g, "~").slice(0, 200) || "~";
}
