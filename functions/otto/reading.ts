import { schemaAt } from "../../shared/otto/contexts.ts";
import { listDocument, MAX_PAGE, recordDocument, type Selection } from "../../shared/otto/documents.ts";
import { MetadataSigner } from "../../shared/otto/metadata.ts";
import { matchesEtag, type Registry } from "../../shared/otto/registry.ts";
import { ENTITY_TYPES, type Kind } from "../../shared/otto/vocabulary.ts";
import { noSuchRoute, type Reply } from "../../shared/platform/http/handler.ts";
import { type ApiRequest, Parameters } from "../../shared/platform/http/request.ts";
import type { Refusal } from "../../shared/platform/input/refusal.ts";
import type { KeyRing } from "../../shared/platform/keys/ring.ts";
import { unixNow } from "../../shared/platform/time/time.ts";
import type { DESCRIBING, READING } from "./module.ts";

type Routes<Keys extends readonly string[]> = Record<Keys[number], (request: ApiRequest) => Promise<Reply>>;

export function ottoError({ message }: Refusal): Reply {
  return { body: { error: [message] } };
}

export function selectionOf(query: Parameters): Selection {
  return {
    pageno: query.integer("pageno", 1, 1_000_000),
    pagelength: query.integer("pagelength", 1, MAX_PAGE),
    type: query.oneOf("entity_type", ENTITY_TYPES),
  };
}

export function readingRoutes(registry: Registry): Routes<typeof READING> {
  const list = async (kind: Kind, { query }: ApiRequest): Promise<Reply> => ({
    body: await listDocument(registry, kind, selectionOf(query)),
  });
  const read = async (kind: Kind, request: ApiRequest, named = request.pathParameter("id")): Promise<Reply> => {
    // The proposal writes `&` where a query's `?` belongs.
    const [id = "", ...more] = named.split("&");
    const query = new Parameters([...more, request.event.rawQueryString].join("&"));
    const { document, etag } = await recordDocument(registry, { kind, id }, selectionOf(query));
    const isKnown = matchesEtag(etag, request.header("if-none-match")?.replaceAll("W/", "") ?? "");
    return {
      status: isKnown ? 304 : 200,
      headers: { etag, "cache-control": "no-cache" },
      body: isKnown ? undefined : document,
    };
  };
  return {
    "GET /federations": (request) => {
      const named = request.query.one("federation_id");
      return named ? read("federations", request, registry.parseUrl(named)?.id ?? named) : list("federations", request);
    },
    "GET /federations/{id}": (request) => read("federations", request),
    "GET /federation_entity": (request) => list("federation_entity", request),
    "GET /federation_entity/{id}": (request) => read("federation_entity", request),
    "GET /organization": (request) => list("organization", request),
    "GET /organization/{id}": (request) => read("organization", request),
  };
}

export function describingRoutes(registry: Registry, ring: KeyRing): Routes<typeof DESCRIBING> {
  const { base } = registry;
  const signer = new MetadataSigner(registry, ring);
  const schema = async ({ event }: ApiRequest): Promise<Reply> => {
    const body = schemaAt(base, event.rawPath.slice("/schema/otto/".length));
    if (!body) throw noSuchRoute(event);
    return { headers: { "content-type": "application/ld+json", "cache-control": "max-age=3600" }, body };
  };
  return {
    "GET /federations/{id}/metadata": async (request) => ({
      headers: { "content-type": "application/jwt" },
      text: await signer.sign(request.pathParameter("id"), unixNow()),
    }),
    "GET /schema/otto/{name}": schema,
    "GET /schema/otto/entity/{name}": schema,
    "GET /schema/otto/entity/type/{name}": schema,
    "GET /.well-known/otto-keys": async () => ({ body: await ring.keySet() }),
    "GET /.well-known/otto-configuration": async () => ({
      body: {
        "@context": `${base}/schema/otto/configuration.jsonld`,
        issuer: base,
        federations_endpoint: `${base}/federations`,
        federation_entity_endpoint: `${base}/federation_entity`,
        organizations_endpoint: `${base}/organization`,
        schema_endpoint: `${base}/schema/otto`,
        jwks_uri: `${base}/.well-known/otto-keys`,
        type: ENTITY_TYPES,
      },
    }),
  };
}
