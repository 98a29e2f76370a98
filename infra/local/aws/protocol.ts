/** An error in the form that AWS's JSON protocols use. */
export class AwsError extends Error {
  readonly type: string;

  constructor(type: string, message: string) {
    super(message);
    this.type = type;
  }
}

/** The operations of one service, by name. Requests are JSON that the SDK has built. */
export type Operations = Record<string, (request: Record<string, string | undefined>) => Promise<object>>;

export const REGION = "local";

export function arnOf(service: string, resource: string): string {
  return `arn:aws:${service}:${REGION}:000000000000:${resource}`;
}
