import * as z from "zod";
import { LANGUAGES } from "../../../shared/platform/input/language.ts";
import type { ConfigurationContext, Module } from "../../runtime/module.ts";

const configuration = z.strictObject({ languages: z.array(z.enum(LANGUAGES)).min(1).default(["en"]) });

type Own = z.infer<typeof configuration>;

function settle({ languages }: Own, { managerAddress, refuse }: ConfigurationContext): Own {
  if (managerAddress === undefined) refuse("notices", "are about Contracts, so they need FSC");
  return { languages: [...new Set(languages)] };
}

/** Tells people, through a topic in SNS, of the Contracts that need them. */
export const notices = {
  name: "notices",
  configuration,
  settle,
  functions: {
    notices: {
      folder: "operator/notices",
      schedules: [{ everyMinutes: 5 }],
      permissions: {
        table: {
          GetItem: ["contract#*", "hashes", "certificates", "chores"],
          BatchGetItem: ["contract#*", "peers", "notices"],
          Query: ["undecided", "endings", "accesses", "links", "connections-to#*"],
          BatchWriteItem: ["notices"],
        },
        notifies: true,
      },
    },
  },
} as const satisfies Module;
