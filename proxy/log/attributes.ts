import { convertToAttr } from "@aws-sdk/util-dynamodb";

function attributeJson(value: unknown): string {
  if (typeof value === "string") return `{"S":${JSON.stringify(value)}}`;
  if (typeof value === "boolean") return `{"BOOL":${value}}`;
  if (Number.isSafeInteger(value)) return `{"N":"${value}"}`;
  if (Array.isArray(value)) return `{"L":[${value.map(attributeJson).join(",")}]}`;
  if (value?.constructor === Object) return `{"M":${attributesJson(value as object)}}`;
  return JSON.stringify(convertToAttr(value, { removeUndefinedValues: true }));
}

/** The JSON of `marshall(members)`, at a fraction of the cost. It is for what JSON can hold, and so not for bytes. */
export function attributesJson(members: object): string {
  let json = "";
  for (const name in members) {
    const value = (members as Record<string, unknown>)[name];
    if (value !== undefined) json += `${json && ","}${JSON.stringify(name)}:${attributeJson(value)}`;
  }
  return `{${json}}`;
}
