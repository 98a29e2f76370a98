import { childrenOf, contextTag, type DerElement, MalformedDer, readOid } from "./der.ts";

/** A `GeneralName` (RFC 5280, section 4.2.1.6). The body of a directory name is its parts, one after the other. */
export type GeneralName = Pick<DerElement, "tag" | "body">;

/** The names that a CA allows below it (RFC 5280, section 4.2.1.10). */
export interface NameConstraints {
  permitted: GeneralName[];
  excluded: GeneralName[];
}

const EMAIL = 0x81;
const DNS = 0x82;
const DIRECTORY = contextTag(4);
export const URI = 0x86;
const IP = 0x87;
const EMAIL_ATTRIBUTE = "1.2.840.113549.1.9.1";

/** Reads the members of the extension. */
export function readNameConstraints(members: DerElement[]): NameConstraints {
  const subtrees = (number: number): GeneralName[] =>
    members
      .filter(({ tag }) => tag === contextTag(number))
      .flatMap((element) => childrenOf(element))
      .map((subtree) => {
        // The RFC forbids a minimum and a maximum.
        const [base, distance] = childrenOf(subtree);
        if (!base || distance) throw new MalformedDer();
        return readName(base);
      });
  return { permitted: subtrees(0), excluded: subtrees(1) };
}

/** All that constraints apply to: the subject, an e-mail address inside it, and the alternative names. */
export function namesOf(subject: DerElement, alternatives: DerElement[]): GeneralName[] {
  const addresses = childrenOf(subject)
    .flatMap((part) => childrenOf(part))
    .map((attribute) => childrenOf(attribute))
    .flatMap(([type, value]) => (value && readOid(type) === EMAIL_ATTRIBUTE ? [{ tag: EMAIL, body: value.body }] : []));
  return [{ tag: DIRECTORY, body: subject.body }, ...addresses, ...alternatives.map(readName)];
}

/** Subjects are compared as bytes. That is safe for permitted ones, but another spelling would slip past an exclusion. */
export function excludesSubjects({ excluded }: NameConstraints): boolean {
  return excluded.some(({ tag }) => tag === DIRECTORY);
}

/** A name that cannot be compared with a constraint of its kind is not allowed. */
export function allows({ permitted, excluded }: NameConstraints, name: GeneralName): boolean {
  const ofItsKind = (bases: GeneralName[]): Buffer[] =>
    bases.filter(({ tag }) => tag === name.tag).map(({ body }) => body);
  const bases = ofItsKind(permitted);
  return (
    (bases.length === 0 || bases.some((base) => isWithin(name, base))) &&
    ofItsKind(excluded).every((base) => isWithin(name, base) === false && !wildcardCovers(name, base))
  );
}

function readName(name: DerElement): GeneralName {
  if (name.tag !== DIRECTORY) return name;
  const [inner] = childrenOf(name);
  if (!inner) throw new MalformedDer();
  return { tag: DIRECTORY, body: inner.body };
}

/** Whether a name lies within a constraint's subtree. Undefined when the two cannot be compared. */
function isWithin({ tag, body }: GeneralName, base: Buffer): boolean | undefined {
  if (tag === DIRECTORY) return body.subarray(0, base.length).equals(base);
  if (tag === IP) {
    // The base is an address and then a mask.
    const differs = (byte: number, at: number): number =>
      (byte ^ base.readUInt8(at)) & base.readUInt8(body.length + at);
    return base.length === 2 * body.length && !body.some(differs);
  }
  const [name, domain] = [textOf(body), textOf(base)];
  if (tag === DNS) return isAt(name, domain) || name.endsWith(`.${domain}`);
  if (tag === EMAIL) {
    const host = /^[^@]+@([^@]+)$/.exec(name)?.[1];
    return host === undefined ? undefined : name === domain || isAt(host, domain);
  }
  const host = tag === URI ? /^[a-z][\w+.-]*:\/\/([\w.-]*[a-z])(?::\d+)?(?:[/?#]|$)/.exec(name)?.[1] : undefined;
  return host === undefined ? undefined : isAt(host, domain);
}

/** A domain with a leading dot stands for the hosts below it, and an empty one for all. */
function isAt(host: string, domain: string): boolean {
  return domain === "" || (domain.startsWith(".") ? host.endsWith(domain) : host === domain);
}

function wildcardCovers({ tag, body }: GeneralName, base: Buffer): boolean {
  const parentOf = (host: Buffer): string => textOf(host).replace(/^[^.]*/, "");
  return tag === DNS && body.includes("*") && parentOf(body) === parentOf(base);
}

function textOf(bytes: Buffer): string {
  return bytes.toString("latin1").toLowerCase().replace(/\.$/, "");
}
