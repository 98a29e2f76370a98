import { describeFailure } from "../http/connection-failure.ts";
import { CrlError } from "../pki/crl.ts";

export interface Download {
  bytes: Buffer;
  etag?: string;
}

// 100,000 entries take up to 8 MB as PEM.
const MAX_BYTES = 16 * 1024 * 1024;
const TIMEOUT = 10_000;

/** Fetches a CRL. Undefined means that it is still the one with `etag`. */
export async function downloadCrl(url: string, etag?: string): Promise<Download | undefined> {
  const headers: Record<string, string> = etag ? { "if-none-match": etag } : {};
  try {
    const response = await fetch(url, { headers, redirect: "manual", signal: AbortSignal.timeout(TIMEOUT) });
    if (response.status !== 200 || !response.body) {
      await response.body?.cancel();
      if (etag && response.status === 304) return undefined;
      throw new CrlError(`its server answered ${response.status}`);
    }
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of response.body) {
      size += chunk.length;
      if (size > MAX_BYTES) throw new CrlError("it is larger than the limit of 16 MiB");
      chunks.push(chunk);
    }
    return { bytes: Buffer.concat(chunks), etag: response.headers.get("etag")?.slice(0, 200) };
  } catch (error) {
    if (error instanceof CrlError) throw error;
    throw new CrlError(describeFailure(error instanceof TypeError && error.cause ? error.cause : error));
  }
}
