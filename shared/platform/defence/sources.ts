import { isIPv4, isIPv6 } from "node:net";

/** What an IP address counts as: an IPv4 /32 in its /24, or an IPv6 /64 in its /48. Undefined if it is none. */
export function sourcesOf(ip: string): { address: string; network: string } | undefined {
  if (isIPv4(ip)) return { address: ip, network: `${ip.replace(/\d+$/, "0")}/24` };
  if (!isIPv6(ip)) return undefined;
  const groups = groupsOf(ip);
  if (groups.slice(0, 6).join() === "0,0,0,0,0,65535") {
    return sourcesOf(
      groups
        .slice(6)
        .flatMap((group) => [group >> 8, group & 255])
        .join("."),
    );
  }
  const prefix = (count: number): string =>
    `${groups
      .slice(0, count)
      .map((group) => group.toString(16))
      .join(":")}::/${count * 16}`;
  return { address: prefix(4), network: prefix(3) };
}

function groupsOf(ip: string): number[] {
  // The URL parser writes a dotted ending as groups.
  const shortest = new URL(`http://[${ip.split("%")[0]}]`).hostname.slice(1, -1);
  const [head = [], tail = []] = shortest.split("::").map((half) => half.split(":").filter(Boolean));
  return [...head, ...Array(8 - head.length - tail.length).fill("0"), ...tail].map((group) =>
    Number.parseInt(group, 16),
  );
}
