/** A Contract to take up, the order to survey, or neither, for the round of jobs that runs every minute. */
export interface DeliveryEvent {
  iv?: string;
  survey?: boolean;
}

/** The schedule's period. A run sees to every attempt that falls due before the next run. */
export const SCHEDULE_SECONDS = 60;

export const SURVEY_MINUTES = 15;

/** Room for a whole period, and for the round of attempts that starts at its end. */
export const TIMEOUT_SECONDS = 100;
