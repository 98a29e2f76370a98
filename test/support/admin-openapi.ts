import { readFileSync } from "node:fs";
import Ajv from "ajv/dist/2020.js";

// Here a reply may have nothing that the file leaves out.
const document = JSON.parse(
  readFileSync(new URL("../../schemas/admin.openapi.json", import.meta.url), "utf8"),
  (_, value) => (value?.type === "object" && value.properties ? { additionalProperties: false, ...value } : value),
);
const ajv = new Ajv({ strict: false, validateFormats: false }).addSchema(document, "admin");

/** How a call of the admin API departs from `schemas/admin.openapi.json`. */
export function adminDepartures({ method, url, status, text }) {
  const { pathname, searchParams } = new URL(url, "http://127.0.0.1");
  if (status !== 200 || pathname === "/futoin") return [];
  const verb = method.toLowerCase();
  const path = Object.keys(document.paths).find(
    (each) => document.paths[each][verb] && new RegExp(`^${each.replace(/\{\w+\}/g, "[^/]+")}$`).test(pathname),
  );
  if (!path) return ["the route is not described"];
  const { parameters = [] } = document.paths[path][verb];
  const unknown = [...searchParams.keys()].filter((name) => !parameters.some((known) => known.name === name));
  const pointer = `${encodeURIComponent(path.replaceAll("/", "~1"))}/${verb}/responses/200/content/application~1json/schema`;
  const validate = ajv.getSchema(`admin#/paths/${pointer}`);
  return [
    ...unknown.map((name) => `${name} is not described`),
    ...(validate(JSON.parse(text)) ? [] : [JSON.stringify(validate.errors)]),
  ];
}
