/** Asks the delivery function to take up one Contract. */
export interface Nudge {
  iv: string;
}

/** A nudge, the order to survey, or else the minutely schedule's event. */
export type DeliveryEvent = Partial<Nudge> & { survey?: boolean };

/** The schedule's period. A run sees to every attempt that falls due before the next run. */
export const SCHEDULE_SECONDS = 60;

export const SURVEY_MINUTES = 15;

/** Room for a whole period, and for the round of attempts that starts at its end. */
export const TIMEOUT_SECONDS = 100;
