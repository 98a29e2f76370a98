import { chmodSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Asset } from "aws-cdk-lib/aws-s3-assets";
import type { Construct } from "constructs";

let scratch: string | undefined;

/** A folder with these files, for the CDK to copy an asset from. It lasts until this process exits. */
export function folderWith(files: Record<string, string | Uint8Array>): string {
  if (!scratch) {
    const created = mkdtempSync(join(tmpdir(), "peerway-assets-"));
    process.once("exit", () => rmSync(created, { recursive: true, force: true }));
    scratch = created;
  }
  const folder = mkdtempSync(join(scratch, "asset-"));
  for (const [name, contents] of Object.entries(files)) {
    writeFileSync(join(folder, name), contents);
    // Lambda runs as another user, and the zip keeps whatever mode a strict umask has left.
    chmodSync(join(folder, name), 0o644);
  }
  return folder;
}

/** One file in S3, under a key that changes with its contents. */
export function fileAsset(scope: Construct, id: string, name: string, contents: string | Uint8Array): Asset {
  return new Asset(scope, id, { path: join(folderWith({ [name]: contents }), name) });
}
