import * as z from "zod";
import { applySchema } from "../cli/fsc/apply/schema.ts";
import { MODULES } from "../functions/routes.ts";
import { functionsIn } from "../functions/runtime/module.ts";
import { texts } from "../functions/runtime/operation.ts";
import { WORDING } from "../functions/wording.ts";
import { configurationSchema } from "../infra/configuration/schema.ts";

type Schema = z.core.JSONSchema.JSONSchema;

const refusal = texts("code", "message").partial({ code: true }).meta({ id: "Refusal" });

/** The files in `schemas/`, made from the schemas that the code itself parses with. */
export function schemaFiles(): Record<string, object> {
  return {
    "peerway.config.schema.json": {
      title: "peerway.config.json",
      ...convert(configurationSchema, "input"),
      allowTrailingCommas: true,
    },
    "peerway.apply.schema.json": {
      title: "The file of peerway apply",
      ...convert(applySchema, "input"),
      allowTrailingCommas: true,
    },
    "admin.openapi.json": openApi(),
  };
}

function convert(schema: z.ZodType, io: "input" | "output"): Schema {
  return z.toJSONSchema(schema, {
    io,
    unrepresentable: "any",
    override({ jsonSchema }): void {
      // A later release may add to a reply.
      if (io === "output" && jsonSchema.additionalProperties === false) delete jsonSchema.additionalProperties;
      if (jsonSchema.maximum === Number.MAX_SAFE_INTEGER) delete jsonSchema.maximum;
      if (jsonSchema.minimum === Number.MIN_SAFE_INTEGER) delete jsonSchema.minimum;
    },
  });
}

function openApi(): object {
  const schemas: Record<string, unknown> = {};
  const described = (schema: z.ZodType, io: "input" | "output"): Schema => {
    // As a member, a schema with a name becomes a reference.
    const text = JSON.stringify(convert(z.object({ it: schema }), io)).replaceAll("#/$defs/", "#/components/schemas/");
    const { properties, $defs } = JSON.parse(text);
    Object.assign(schemas, $defs);
    return properties.it;
  };
  const json = (schema: z.ZodType, io: "input" | "output"): object => ({
    "application/json": { schema: described(schema, io) },
  });

  const paths: Record<string, object> = {};
  for (const module of MODULES) {
    const operations = functionsIn(module).flatMap(([, { operations = {} }]) => Object.entries(operations));
    for (const [key, { query = {}, body, reply }] of operations) {
      const [method = "", path = ""] = key.toLowerCase().split(" ");
      const parameters = [
        ...[...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
          name,
          in: "path",
          required: true,
          schema: { type: "string" },
        })),
        ...Object.entries(query).map(([name, schema]) => ({ name, in: "query", schema: described(schema, "input") })),
      ];
      const operation = {
        operationId: `${method} ${path.replaceAll("{", "by ")}`.replace(/[\W_]+(\w?)/g, (_, letter) =>
          letter.toUpperCase(),
        ),
        tags: [module.name],
        summary: WORDING.get(key)?.summary,
        parameters: parameters.length > 0 ? parameters : undefined,
        requestBody: body && { required: true, content: json(body, "input") },
        responses: {
          200: { description: "Done", content: json(reply, "output") },
          default: { $ref: "#/components/responses/Refused" },
        },
      };
      paths[path] = { ...paths[path], [method]: operation };
    }
  }
  return {
    openapi: "3.1.0",
    info: {
      title: "Peerway admin API",
      version: "1",
      description: "A route is there when the module that its tag names is on.",
    },
    security: [{ iam: [] }, { local: [] }],
    paths,
    components: {
      securitySchemes: {
        iam: {
          type: "apiKey",
          in: "header",
          name: "Authorization",
          description: "AWS Signature Version 4, for execute-api",
        },
        local: { type: "http", scheme: "bearer", description: "The secret in a local peer's admin.json" },
      },
      responses: {
        Refused: { description: "Refused. API Gateway's own refusals have no code.", content: json(refusal, "output") },
      },
      schemas,
    },
  };
}
