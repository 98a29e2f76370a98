import type { AllOperations } from "../../functions/admin-operations.ts";

/** The changes that the console can make, each with the members that its body may have. None sets or shows a secret. */
export const CHANGES = {
  "POST /connections": ["peerId", "service", "serviceDelegator", "days"],
  "POST /contracts/{hash}/accept": [],
  "POST /contracts/{hash}/reject": [],
  "POST /contracts/{hash}/revoke": [],
  "POST /contracts/{hash}/renew": ["days"],
  "POST /services/{name}/publications": ["days"],
  "PUT /links/{name}": ["peerId", "service"],
  "POST /federations/{id}": ["id"],
  "DELETE /federations/{id}/{member}": [],
  "PATCH /ocen/participants/{id}": ["status"],
  "PATCH /users/{email}": ["enabled"],
  "PATCH /futoin/services/{id}": ["enabled"],
  "POST /futoin/registrations": ["ticket", "state"],
  "DELETE /eduid/apps/{id}": [],
  "DELETE /eduid/devices/{id}": [],
  "DELETE /eduid/services/{id}": [],
  "POST /blocks/clear": ["name"],
} satisfies Partial<Record<keyof AllOperations, string[]>>;
