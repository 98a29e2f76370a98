import { Argument, type Command } from "commander";
import { POLICY_POINTS } from "../../shared/fsc/settings.ts";
import { InvalidRequest } from "../../shared/platform/input/refusal.ts";
import { manages } from "../action.ts";
import { readSecrets, type SecretOptions, withSecrets } from "./secrets.ts";

export function addPolicyCommands(program: Command): void {
  const policy = program.command("policy").description("work with the policy servers that fsc.policy names");

  manages<SecretOptions & { none?: boolean }>(
    withSecrets(policy.command("credentials").description("set what proves this peer to a policy server"))
      .addArgument(new Argument("<point>", "whose policy server it is").choices(POLICY_POINTS))
      .option("--none", "remove its credentials"),
    async (admin, [point], options) => {
      const secrets = await readSecrets(options);
      if ((secrets.clientCert !== undefined || secrets.secretHeaders !== undefined) === (options.none === true)) {
        throw new InvalidRequest("Give --secret-header or --client-cert, or else --none.");
      }
      const json = await admin.request("PUT /policies/{point}/credentials", { path: [point], body: secrets });
      return {
        json,
        text: `The credentials for fsc.policy.${point} are ${options.none ? "removed" : "set"}. That takes effect within 10 s.`,
      };
    },
  );
}
