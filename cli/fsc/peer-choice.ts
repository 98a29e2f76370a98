import { ManyProblems } from "../../infra/configuration/mistakes.ts";
import { Refusal } from "../../shared/platform/input/refusal.ts";
import { quote } from "../../shared/platform/input/text.ts";
import type { Admin } from "../admin.ts";

/** For the help of a command that takes a Peer. */
export const PEER_HELP = "\nA <peer> is a Peer ID, or a name or part of one that fits exactly one Peer.";

/** The ID of the Peer that an argument means. Text that fits no name is taken to be an ID, of a Peer that may yet join. */
export async function peerIdOf(admin: Admin, text: string): Promise<string>;
export async function peerIdOf(admin: Admin, text: string | undefined): Promise<string | undefined>;
export async function peerIdOf(admin: Admin, text: string | undefined): Promise<string | undefined> {
  if (text === undefined || /^\d*$/.test(text)) return text;
  const candidates = await admin.request("GET /peers", { query: { name: text } }).catch((error: unknown) => {
    // An older deployment, or a role that may make only certain calls, still takes IDs.
    if (error instanceof Refusal && [403, 404].includes(error.status)) return [];
    throw error;
  });
  if (candidates.length <= 1) return candidates[0]?.id ?? text;
  throw new ManyProblems([
    `${quote(text)} fits ${candidates.length} Peers. Give the Peer ID of the one that you mean:`,
    ...candidates.map(({ id, name }) => `  ${id}  ${name}`),
  ]);
}
