import type { AllOperations } from "../../functions/admin-operations.ts";

/** The changes that the console can make. None of them gives out a secret. */
export const CHANGES = [
  "POST /connections",
  "POST /contracts/{hash}/accept",
  "POST /contracts/{hash}/reject",
  "POST /contracts/{hash}/revoke",
  "POST /contracts/{hash}/renew",
  "POST /services/{name}/publications",
  "PUT /links/{name}",
  "POST /federations/{id}",
  "DELETE /federations/{id}/{member}",
  "PATCH /ocen/participants/{id}",
  "PATCH /users/{email}",
  "PATCH /futoin/services/{id}",
  "POST /futoin/registrations",
  "DELETE /eduid/apps/{id}",
  "DELETE /eduid/devices/{id}",
  "DELETE /eduid/services/{id}",
  "POST /blocks/clear",
] as const satisfies (keyof AllOperations)[];
