import { join } from "node:path";
import { startLocalAws } from "../../infra/local/aws/endpoint.ts";
import { preparePeer } from "../../infra/local/peer.ts";
import { TestPki } from "../../infra/local/pki.ts";
import { portsFrom } from "../../infra/local/ports.ts";
import { GROUP } from "../support/contracts.ts";
import { freePorts } from "../support/scratch.ts";

/** Peers that provide and are Directories, each with a table of its own, and no process yet. */
export async function preparePeers(folder, labels) {
  const aws = await startLocalAws(join(folder, "aws"), 0);
  const pki = await TestPki.open(join(folder, "pki"));
  const context = { folder, groupId: GROUP, pki, aws: aws.environment, directories: [] };
  const peers = [];
  for (const label of labels) {
    const roles = { inway: true, directory: true, keySpec: "ECC_NIST_P256", ports: portsFrom(await freePorts(10)) };
    peers.push(await preparePeer(context, { id: "provider", name: "Provider", label, ...roles }));
  }
  return { aws, pki, peers };
}
