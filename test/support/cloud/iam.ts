import { arn } from "./arn.ts";

const expressions = new Map();

export function isLike(pattern, text) {
  if (!pattern.includes("*")) return pattern === text;
  if (!expressions.has(pattern)) {
    expressions.set(pattern, new RegExp(`^${pattern.split("*").map(RegExp.escape).join(".*")}$`, "s"));
  }
  return expressions.get(pattern).test(text);
}

/** Whether a policy allows a request. It knows the two conditions that our policies use, and fails on any other. */
export function allows(statements, { action, resource, keys = [] }) {
  const matches = (patterns, text) => [patterns].flat().some((pattern) => isLike(pattern, text));
  return statements.some(({ Effect, Action, Resource, Condition }) => {
    const vaults = Condition?.StringEquals?.["kms:EncryptionContext:vault"];
    const patterns = vaults ?? Condition?.["ForAllValues:StringLike"]["dynamodb:LeadingKeys"] ?? "*";
    return (
      Effect === "Allow" &&
      matches(Action, action) &&
      matches(Resource, resource) &&
      keys.every((key) => matches(patterns, key))
    );
  });
}

/** What IAM would be asked about a request of an SDK client. */
export function questionOf({ operation, input, path }) {
  if (operation === "Invoke") {
    const name = decodeURIComponent(path.split("/")[3]);
    return {
      action: "lambda:InvokeFunction",
      resource: name.startsWith("arn:") ? name : arn("lambda", `function:${name}`),
    };
  }
  if (input.TopicArn) return { action: `sns:${operation}`, resource: input.TopicArn };
  if (input.KeyId)
    return { action: `kms:${operation}`, resource: input.KeyId, keys: [input.EncryptionContext?.vault ?? ""] };
  if (input.SecretId) return { action: `secretsmanager:${operation}`, resource: input.SecretId };

  const [table, batch] = input.RequestItems ? Object.entries(input.RequestItems)[0] : [input.TableName];
  const items = batch?.Keys ??
    batch?.map(({ PutRequest, DeleteRequest }) => PutRequest?.Item ?? DeleteRequest.Key) ?? [input.Key ?? input.Item];
  const values = input.ExpressionAttributeValues;
  return {
    action: `dynamodb:${operation}`,
    resource: arn("dynamodb", `table/${table}${input.IndexName ? `/index/${input.IndexName}` : ""}`),
    keys: operation === "Query" ? [(values[":pk"] ?? values[":queue"]).S] : items.map(({ pk }) => pk.S),
  };
}

/** Each role's policies, whether they are part of it or resources of their own. */
export function policiesOf({ all }) {
  return [
    ...all("IAM::Policy").map(({ Roles, PolicyDocument }) => ({ roleId: Roles[0].Ref, PolicyDocument })),
    ...all("IAM::Role").flatMap(({ id, Policies = [] }) =>
      Policies.map(({ PolicyDocument }) => ({ roleId: id, PolicyDocument })),
    ),
  ];
}
