import { Validations } from "aws-cdk-lib";
import type { IConstruct } from "constructs";

/** Records why a rule of cdk-nag's AwsSolutions pack does not apply to a resource. */
export function acknowledge(scope: IConstruct, rule: string, reason: string): void {
  Validations.of(scope).acknowledge({ id: `AwsSolutions-${rule}`, reason });
}
