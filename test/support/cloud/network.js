// Loaded before a bundle, to stand in for DNS and the VPC. It keeps every socket on loopback.
import { Resolver } from "node:dns/promises";
import { readFileSync } from "node:fs";
import net from "node:net";

const { hostsFile, ports } = JSON.parse(process.env.TEST_NETWORK);
delete process.env.TEST_NETWORK;

// Any name looks public. Nothing connects to this address: sockets go by the name, below.
Resolver.prototype.resolve4 = async () => ["9.9.9.9"];
Resolver.prototype.resolve6 = async () => [];

const { connect } = net.Socket.prototype;
net.Socket.prototype.connect = function (first, ...rest) {
  const [options, listener] = Array.isArray(first) ? first : [first, ...rest];
  if (options.host === "127.0.0.1") return connect.call(this, first, ...rest);
  const port = JSON.parse(readFileSync(hostsFile, "utf8"))[`${options.host}:${options.port}`];
  if (port) return connect.call(this, { ...options, host: "127.0.0.1", port }, listener ?? undefined);
  process.nextTick(() => this.destroy(Object.assign(new Error(options.host), { code: "ENOTFOUND" })));
  return this;
};

const { listen } = net.Server.prototype;
net.Server.prototype.listen = function (options) {
  if (options.host !== "0.0.0.0" || !ports[options.port])
    throw new Error(`Nothing can reach ${JSON.stringify(options)}`);
  return listen.call(this, { host: "127.0.0.1", port: ports[options.port] });
};
