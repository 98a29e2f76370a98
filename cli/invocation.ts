import manifest from "../package.json" with { type: "json" };

const { npm_lifecycle_event: script, npm_package_name: owner } = process.env;

/** Whether this is one of a checkout's own npm scripts. */
export const isScript = owner === manifest.name && (script === "start" || script === "peerway");

/** What the user types to run the command again. */
export const commandName = isScript ? "npm run -s peerway --" : script ? "npx peerway" : "peerway";
