// What the command asks of AWS with the operator's own credentials, for the stacks of the test cloud.
import { createPrivateKey, randomUUID, X509Certificate } from "node:crypto";
import { text } from "node:stream/consumers";
import { DynamoDBClient, PutItemCommand, paginateScan } from "@aws-sdk/client-dynamodb";
import { ensureTable } from "../../../infra/local/aws/resources.ts";
import { clientConfig } from "../../../shared/platform/aws/clients.ts";
import { send } from "../http.ts";
import { arn } from "./arn.ts";

/** Every item of a table, as it is stored. */
export async function itemsOf(environment, TableName) {
  const client = new DynamoDBClient(clientConfig(environment, "DYNAMODB"));
  const items = [];
  for await (const { Items } of paginateScan({ client }, { TableName })) items.push(...Items);
  client.destroy();
  return items;
}

export async function tableWith(environment, TableName, items) {
  await ensureTable(environment, TableName);
  const client = new DynamoDBClient(clientConfig(environment, "DYNAMODB"));
  for (const Item of items) await client.send(new PutItemCommand({ TableName, Item }));
  client.destroy();
}

const xml = (value) =>
  Array.isArray(value)
    ? value.map((member) => xml({ member })).join("")
    : typeof value === "object"
      ? Object.entries(value)
          .map(([name, inner]) => `<${name}>${xml(inner)}</${name}>`)
          .join("")
      : value.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

function queries(stacks) {
  const toolkit = { resolve: () => ({}), template: {} };
  const named = ({ StackName }) => {
    const stack = StackName === "CDKToolkit" ? toolkit : stacks.find(({ name }) => name === StackName);
    if (!stack) throw new Error(`Stack with id ${StackName} does not exist`);
    return stack;
  };
  return {
    GetCallerIdentity: () => ({ Account: "123456789012", Arn: "arn:aws:iam::123456789012:user/operator" }),
    DescribeStacks(input) {
      const { resolve, template } = named(input);
      const Outputs = Object.values(resolve(template.Outputs)).map(({ Description, Value }) => ({
        Description,
        OutputValue: Value,
      }));
      return { Stacks: [{ StackStatus: "CREATE_COMPLETE", Outputs }] };
    },
    GetTemplate: (input) => ({ TemplateBody: JSON.stringify(named(input).template) }),
    DescribeStackResource: (input) => ({
      StackResourceDetail: { PhysicalResourceId: named(input).resolve({ Ref: input.LogicalResourceId }) },
    }),
    DescribeAvailabilityZones: () => ({}),
  };
}

function operations(cloud, environment) {
  const decoded = (base64 = "") => Buffer.from(base64, "base64").toString();
  const kindOf = (pem) => {
    const { issuer, publicKey } = new X509Certificate(pem);
    return JSON.stringify([
      issuer,
      publicKey.asymmetricKeyDetails.modulusLength,
      publicKey.asymmetricKeyDetails.namedCurve,
    ]);
  };
  const turnOn = (what) => (input) => ({ ...void cloud.turnedOn.push(`${input.TableName} ${what}`) });
  return {
    GetCertificate: ({ CertificateArn }) => ({ Certificate: cloud.acm[CertificateArn].cert }),
    ListCertificates: () => ({
      CertificateSummaryList: Object.keys(cloud.acm).map((CertificateArn) => ({ CertificateArn })),
    }),
    DescribeCertificate: () => ({ Certificate: { Status: "ISSUED", SubjectAlternativeNames: cloud.ownedNames } }),
    ImportCertificate({ CertificateArn = arn("acm", `certificate/${randomUUID()}`), ...input }) {
      const [cert, key] = [decoded(input.Certificate) + decoded(input.CertificateChain), decoded(input.PrivateKey)];
      const earlier = cloud.acm[CertificateArn];
      if (!new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))) throw new Error("The key does not match");
      if (earlier && kindOf(earlier.cert) !== kindOf(cert)) throw new Error("It is of another kind");
      cloud.acm[CertificateArn] = { cert, key };
      return { CertificateArn };
    },
    // dynalite has none of these.
    async RestoreTableToPointInTime({ TargetTableName }) {
      return { ...(await tableWith(environment, TargetTableName, cloud.backup)) };
    },
    DescribeTimeToLive: () => ({ TimeToLiveDescription: { TimeToLiveStatus: "DISABLED" } }),
    UpdateTimeToLive: turnOn("TTL"),
    UpdateContinuousBackups: turnOn("recovery"),
    UpdateTable: turnOn("protection"),
  };
}

/** `environment` leads to the local endpoint, which gets what is left of DynamoDB. */
export function controlPlane(cloud, stacks, environment) {
  const [asQuery, asJson] = [queries(stacks), operations(cloud, environment)];
  return async (request, response) => {
    const body = await text(request);
    const target = request.headers["x-amz-target"];
    const own = asJson[target?.split(".")[1]];
    const input = target ? JSON.parse(body) : Object.fromEntries(new URLSearchParams(body));
    try {
      if (request.url.includes("account-settings")) response.end('{"AccountLimit":{"ConcurrentExecutions":1000}}');
      else if (own) response.end(JSON.stringify(await own(input)));
      else if (target) {
        const authorization = request.headers.authorization.replace(
          /(?<=Credential=)\w+/,
          environment.AWS_ACCESS_KEY_ID,
        );
        const headers = { ...request.headers, authorization };
        const reply = await send(environment.AWS_ENDPOINT_URL, { method: "POST", headers, body });
        response.writeHead(reply.status).end(reply.text);
      } else
        response.end(xml({ [`${input.Action}Response`]: { [`${input.Action}Result`]: asQuery[input.Action](input) } }));
    } catch ({ message }) {
      const inXml = xml({ ErrorResponse: { Error: { Code: "ValidationError", Message: message } } });
      response.writeHead(400).end(target ? JSON.stringify({ __type: "ValidationException", message }) : inXml);
    }
  };
}
