/** A call was refused, or its reply cannot be trusted. `status` is the reply's, if there was one. */
export class OcenError extends Error {
  override readonly name = "OcenError";
  readonly status: number | undefined;

  constructor(message: string, status?: number) {
    super(message);
    this.status = status;
  }
}
