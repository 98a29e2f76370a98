import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { SessionView } from "../functions/operator/console/public/api.ts";
import type { Key, Reply } from "./api.ts";

/** What every part of the page can ask for. */
export interface Session {
  peer: Reply<"GET /peer">;
  /** In the hosted console. On loopback there is only the operator. */
  signedIn?: SessionView;
  /** Goes up when everything is to be read again. */
  round: number;
  /** Reads everything again, and says what was done. */
  refresh: (done?: string) => void;
}

export const SessionContext = createContext<Session>({ peer: { modules: [] }, round: 0, refresh: () => undefined });

export function useSession(): Session {
  return useContext(SessionContext);
}

/** Whether to offer a call. The server has the last word. */
export function may({ signedIn }: Pick<Session, "signedIn">, key: Key): boolean {
  return signedIn?.may.includes(key) ?? true;
}
