// The steps that a body goes through. Each takes a chunk only when the next asks for one, which gives backpressure.
import { pipeline, type Transform } from "node:stream";
import { createBrotliDecompress, createGunzip, createInflate, createInflateRaw } from "node:zlib";
import type { Claim } from "../../message/buffers.ts";
import type { CpuShare } from "./cpu-share.ts";
import type { Format } from "./fields.ts";
import type { PrefixSwap } from "./prefix-swap.ts";
import { XML_SYNTAX } from "./syntax.ts";

export type Chunks = AsyncGenerator<Buffer, void>;

/** Opens a claim on memory for the window of a Brotli decoder. */
type ClaimWindow = (bytes: number) => Claim;

/** Why a body cannot be rewritten. The message is a clause about the body. */
export class Unrewritable extends Error {}

/** Every call may hold this much of a body, since the limit on open calls bounds the total. */
export const SMALL = 64 * 1024;

/** gzip cannot expand by more than 1,032 times. Brotli can, without end. */
const MAX_EXPANSION = 1100;
const FREE_EXPANSION = 16 << 20;

/** Every XML Signature has this element, also one in WS-Security or SAML. A schema that describes one does not. */
const SIGNED_INFO = /<(?:[\w.-]{1,64}:)?SignedInfo[\s>]/;
const MAX_SIGNED_INFO = 80;

/** The body with its URLs swapped, and no longer compressed. */
export function rewritten(
  source: Chunks,
  { syntax, coding }: Format,
  swap: PrefixSwap,
  cpu: CpuShare,
  claim: ClaimWindow,
): Chunks {
  const plain = coding ? decoded(source, coding, claim) : source;
  return syntax === XML_SYNTAX ? swappedUnlessSigned(plain, swap, cpu) : swapped(plain, swap, cpu);
}

/** Reads until the body ends or passes `limit`. `chunks` is the body from its start, and `length` is set if it ended. */
export async function readAhead(
  source: Chunks,
  limit: number,
  claim?: Claim,
): Promise<{ chunks: Chunks; length?: number }> {
  const start: Buffer[] = [];
  let size = 0;
  while (size <= limit) {
    const { done, value } = await source.next();
    if (done) return { chunks: joined(start, source), length: size };
    start.push(value);
    size += value.length;
    await claim?.growTo(Math.min(size, limit));
    // A body that trickles in would otherwise cost an object for each byte.
    if (start.length % 256 === 0) start.push(Buffer.concat(start.splice(-128)));
  }
  return { chunks: joined(start, source) };
}

async function* joined(start: Buffer[], rest: Chunks): Chunks {
  for (let chunk = start.shift(); chunk; chunk = start.shift()) yield chunk;
  yield* rest;
}

async function* swapped(source: Chunks, swap: PrefixSwap, cpu: CpuShare): Chunks {
  for await (const chunk of source)
    yield Buffer.from(await cpu.run(() => swap.write(chunk.toString("latin1"))), "latin1");
  yield Buffer.from(swap.write("", true), "latin1");
}

// A signature may follow the text that it covers, so the start of the body is held until it has been searched.
async function* swappedUnlessSigned(source: Chunks, swap: PrefixSwap, cpu: CpuShare): Chunks {
  let [text, searched, isHolding, isSigned] = ["", "", true, false];
  for await (const chunk of source) {
    if (isSigned) {
      // The next hop frees the chunks that it is given, and a request's own may be needed for a retry.
      yield Buffer.from(chunk);
      continue;
    }
    const piece = chunk.toString("latin1");
    text += piece;
    searched = searched.slice(-MAX_SIGNED_INFO) + piece;
    isSigned = SIGNED_INFO.test(searched);
    if (isSigned && swap.count > 0) throw new Unrewritable("has an XML signature too far from its start to be spared");
    isHolding &&= !isSigned && text.length <= SMALL;
    if (isHolding) continue;
    yield Buffer.from(isSigned ? swap.held + text : await cpu.run(() => swap.write(text)), "latin1");
    text = "";
  }
  if (!isSigned) yield Buffer.from(await cpu.run(() => swap.write(text, true)), "latin1");
}

async function* decoded(source: Chunks, coding: string, claim: ClaimWindow): Chunks {
  const { value: first } = await source.next();
  if (!first) return;
  const windowSize = coding === "br" ? brotliWindow(first[0] ?? 0) : 0;
  const window = claim(windowSize);
  await window.growTo(windowSize);
  let [taken, given] = [0, 0];
  let failure: unknown;
  async function* counted(): Chunks {
    try {
      for await (const chunk of joined([first as Buffer], source)) {
        taken += chunk.length;
        yield chunk;
      }
    } catch (error) {
      failure = error;
      throw error;
    }
  }
  try {
    for await (const chunk of pipeline(counted(), decoderFor(coding, first[0] ?? 0), () => undefined)) {
      given += chunk.length;
      if (given > FREE_EXPANSION + taken * MAX_EXPANSION) throw new Unrewritable("expands too much when decompressed");
      yield chunk;
    }
  } catch (error) {
    throw error === failure || error instanceof Unrewritable ? error : new Unrewritable(`is not valid ${coding}`);
  } finally {
    window.release();
  }
}

function decoderFor(coding: string, firstByte: number): Transform {
  if (coding === "br") return createBrotliDecompress();
  if (coding !== "deflate") return createGunzip();
  // Some servers leave out the zlib header (RFC 1950) that `deflate` should have.
  return (firstByte & 0x0f) === 8 ? createInflate() : createInflateRaw();
}

/** The bytes that a Brotli decoder may keep, which the stream's first bits give (RFC 7932, section 9.1). */
function brotliWindow(firstByte: number): number {
  return firstByte & 1 ? 2 ** (17 + ((firstByte >> 1) & 7)) : 2 ** 16;
}
