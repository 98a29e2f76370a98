import type { IncomingMessage, RequestListener, ServerResponse } from "node:http";

export interface Drainable {
  listener: RequestListener;
  /** Refuses new requests, and resolves when dynalite is done with those that it has. */
  drain(): Promise<void>;
}

/**
 * Keeps track of the requests that dynalite works on. It closes its database as soon as its connections are gone, and
 * a request that is then between two reads throws "Database is closed" where nobody can catch it.
 */
export function drainable(dynamoDb: RequestListener): Drainable {
  const working = new Set<Promise<void>>();
  let isDraining = false;
  return {
    listener(request, response) {
      if (isDraining) return void response.writeHead(503).end();
      const work = handled(request, response).then(() => void working.delete(work));
      working.add(work);
      dynamoDb(request, response);
      // dynalite's listener would end the process when a client hangs up in the middle of its body.
      request.removeAllListeners("error");
    },
    async drain() {
      isDraining = true;
      await Promise.all(working);
    },
  };
}

/** Once dynalite has the body it works on, even if its client hangs up. Then only the call of `end` says that it is done. */
function handled(request: IncomingMessage, response: ServerResponse): Promise<void> {
  const end = response.end.bind(response) as (body?: string) => ServerResponse;
  return new Promise((resolve) => {
    request.once("close", () => request.readableEnded || resolve());
    response.end = ((body?: string) => {
      resolve();
      return end(body);
    }) as ServerResponse["end"];
  });
}
