import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Reply } from "./api.ts";

/** What every part of the page can ask for. */
export interface Session {
  peer: Reply<"GET /peer">;
  /** Goes up when everything is to be read again. */
  round: number;
  /** Reads everything again, and says what was done. */
  refresh: (done?: string) => void;
}

export const SessionContext = createContext<Session>({ peer: { modules: [] }, round: 0, refresh: () => undefined });

export function useSession(): Session {
  return useContext(SessionContext);
}
