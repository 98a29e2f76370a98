import { BlockList, isIP } from "node:net";

// From IANA's registries of special-purpose addresses, with multicast and what is reserved.
const NOT_PUBLIC = rangesOf(
  ...["0.0.0.0/8", "10.0.0.0/8", "100.64.0.0/10", "127.0.0.0/8", "169.254.0.0/16", "172.16.0.0/12", "192.0.0.0/24"],
  ...[
    "192.0.2.0/24",
    "192.88.99.0/24",
    "192.168.0.0/16",
    "198.18.0.0/15",
    "198.51.100.0/24",
    "203.0.113.0/24",
    "224.0.0.0/3",
  ],
  ...["2001::/23", "2001:db8::/32", "2002::/16", "3fff::/20"],
);
// IPv6's local ranges, and those that stand for an IPv4 address, all lie outside this range.
const GLOBAL_UNICAST = rangesOf("2000::/3");
const LOOPBACK = rangesOf("127.0.0.0/8", "::1/128");

export function isPublicAddress(ip: string): boolean {
  return isIP(ip) !== 0 && !isIn(NOT_PUBLIC, ip) && (isIP(ip) === 4 || isIn(GLOBAL_UNICAST, ip));
}

export function isLoopbackAddress(ip: string): boolean {
  return isIP(ip) !== 0 && isIn(LOOPBACK, ip);
}

/** Whether a host is this machine, by its address or by RFC 6761. */
export function isLoopbackHost(host: string): boolean {
  return isLoopbackAddress(host) || /(^|\.)localhost$/.test(host);
}

function isIn(ranges: BlockList, ip: string): boolean {
  return ranges.check(ip, isIP(ip) === 4 ? "ipv4" : "ipv6");
}

function rangesOf(...ranges: string[]): BlockList {
  const list = new BlockList();
  for (const [network = "", bits] of ranges.map((range) => range.split("/"))) {
    list.addSubnet(network, Number(bits), isIP(network) === 4 ? "ipv4" : "ipv6");
  }
  return list;
}
