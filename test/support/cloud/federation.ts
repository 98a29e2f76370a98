import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { send } from "../http.ts";
import { CA, certify, SIGNING } from "../openssl.ts";
import { arn } from "./arn.ts";
import { synthesize } from "./template.ts";

/** A Group's CAs, and a way to configure peers in it. `key` and `options` hold for every certificate, and `crl` is the Peers' distribution point. */
export function federation(folder, { levels = 3, key, options, managerPort = 443, crl } = {}) {
  const extensions = [...SIGNING, ...(crl ? [`crlDistributionPoints=URI:${crl}`] : [])];
  const authorities = [];
  for (let level = 1; level < levels; level++) {
    authorities.push(
      certify(folder, {
        subject: `/CN=CA ${level}`,
        issuer: authorities.at(-1),
        extensions: CA,
        key,
        options,
        days: 400,
      }),
    );
  }
  const issue = (more) => certify(folder, { issuer: authorities.at(-1), extensions, key, options, days: 400, ...more });
  const directories = [{ peerId: "id-directory", address: `https://manager.directory.test:${managerPort}` }];

  /** Writes the configuration of the peer `name`, with a TLS certificate for all its host names. */
  function configure(name, { fsc, aws, group, tlsKey = key, modules } = {}) {
    const id = `id-${name}`;
    const names = `subjectAltName=DNS:manager.${name}.test,DNS:inway.${name}.test,DNS:public.${name}.test`;
    const tls = issue({
      subject: `/serialNumber=${id}/O=The ${name}/CN=${name}`,
      extensions: [...extensions, names],
      key: tlsKey,
    });
    const certificateArn = arn("acm", `certificate/${name}`);
    const configuration = {
      group: {
        id: "cloud-group",
        trustAnchors: [authorities[0].certFile],
        intermediates: authorities.slice(1).map(({ certFile }) => certFile),
        ...group,
      },
      fsc:
        fsc === false
          ? undefined
          : { peerId: id, managerAddress: `https://manager.${name}.test:${managerPort}`, directories, ...fsc },
      publicAddress: `https://public.${name}.test`,
      ...modules,
      aws: {
        stackName: name,
        managerCertificate: { arn: certificateArn, ownershipArn: arn("acm", "certificate/public"), file: tls.certFile },
        publicCertificateArn: certificateArn,
        hostedZone: { id: "Z123", name: `${name}.test` },
        outwayClients: ["10.0.0.0/16"],
        ...aws,
      },
    };
    const own = join(folder, name);
    mkdirSync(own, { recursive: true });
    const path = join(own, "peerway.config.json");
    writeFileSync(path, JSON.stringify(configuration));
    return { id, tls, path, configuration, certificateArn, synthesize: () => synthesize(path, own) };
  }

  async function deploy(cloud, name, changes) {
    const peer = configure(name, changes);
    cloud.acm[peer.certificateArn] = { cert: peer.tls.chain, key: peer.tls.key };
    const stack = await cloud.deploy(peer.synthesize());
    const host = `manager.${name}.test`;
    /** Calls its Manager as the Peer `from`. */
    const ask = (from, path, more) =>
      send(`https://127.0.0.1:${cloud.hosts[`${host}:${managerPort}`]}${path}`, {
        tls: { servername: host, ca: authorities[0].cert, cert: from.tls.chain, key: from.tls.key },
        ...more,
      });
    const visit = (path, more) =>
      send(`https://127.0.0.1:${cloud.hosts[`public.${name}.test:443`]}${path}`, {
        tls: { servername: `public.${name}.test`, ca: authorities[0].cert },
        ...more,
      });
    return Object.assign(stack, { id: peer.id, tls: peer.tls, path: peer.path, ask, visit });
  }

  /** The manual's steps from a first deployment to a peer with all its certificates. */
  async function setUp({ command, tls }) {
    await command.json("cert", "install", tls.certFile, "--key", tls.keyFile);
    const signing = issue({ csr: (await command("csr")).stdout });
    const { certificates, announcements } = await command.json("cert", "install", signing.certFile);
    expect(certificates.filter(({ installed }) => !installed)).toEqual([]);
    return announcements;
  }

  return { authorities, issue, configure, deploy, setUp };
}
