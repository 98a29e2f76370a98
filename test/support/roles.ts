// The IAM guard of the ordinary tests. The parity tests do the same with the synthesized template and bundles.
import { PERMISSIONS } from "../../functions/fsc/permissions.ts";
import { FUNCTIONS } from "../../functions/routes.ts";
import { readSettings } from "../../functions/runtime/settings.ts";
import { ringsOf } from "../../infra/configuration/needs.ts";
import { rolePolicyFor } from "../../infra/permissions.ts";
import { TLS_USES } from "../../shared/fsc/settings.ts";
import { ringVariable } from "../../shared/platform/keys/ring.ts";
import { SEALING_KEY_VARIABLE } from "../../shared/platform/keys/sealer.ts";
import { tlsSecretVariable } from "../../shared/platform/keys/tls-secret.ts";
import { arn } from "./cloud/arn.ts";
import { allows, questionOf } from "./cloud/iam.ts";

/** The statements that a deployment would give a function or a proxy, on the resources of a local peer. */
function statementsOf(role, environment) {
  const settings = readSettings(environment);
  const store = {
    table: { tableArn: arn("dynamodb", `table/${environment.PEERWAY_TABLE}`) },
    signingKeys: environment.PEERWAY_SIGNING_KEYS.split(","),
    rings: new Map(
      ringsOf(settings).map(({ ring }) => [ring, environment[ringVariable(ring)]?.split(",") ?? ["none"]]),
    ),
    sealingKey: environment[SEALING_KEY_VARIABLE] ?? "none",
    tlsSecrets: new Map(TLS_USES.map((use) => [use, environment[tlsSecretVariable(use)]])),
  };
  const resources = { store, fsc: settings.fsc, noticeTopic: environment.PEERWAY_NOTICE_TOPIC };
  const { statements } = rolePolicyFor([FUNCTIONS[role]?.permissions ?? PERMISSIONS[role]], resources);
  return statements.map(({ effect, actions, resources, conditions }) => ({
    Effect: effect,
    Action: actions,
    Resource: resources,
    Condition: Object.keys(conditions).length > 0 ? conditions : undefined,
  }));
}

/**
 * Gives what tells how a request departs from the policy of the role that made it. A function or a proxy has its name
 * as its session token, and a request without one is the test's own.
 */
export function roleDepartures(environment) {
  const policies = new Map();
  return (call) => {
    const { role } = call;
    // Which Lambda functions a role may call depends on ARNs that only a template has.
    if (!role || call.operation === "Invoke") return [];
    const question = questionOf(call);
    if (allows(policies.get(role) ?? [], question)) return [];
    // The test may have given the peer another key since, as a deployment would.
    policies.set(role, statementsOf(role, environment));
    if (allows(policies.get(role), question)) return [];
    return [`IAM would deny ${role} ${question.action} on ${question.keys?.join() || question.resource}`];
  };
}
