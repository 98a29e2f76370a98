/** `BA` is a borrower agent. */
export const PARTICIPANT_TYPES = ["BA", "lender", "data-provider"] as const;

export type ParticipantType = (typeof PARTICIPANT_TYPES)[number];

export const STATUSES = ["ACTIVE", "BLOCKED", "INACTIVE"] as const;

export const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;
