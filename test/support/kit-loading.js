// A user's program. It prints which AWS clients are loaded: after it imports the kits, and after each use that needs one.
import { createRequire } from "node:module";
import { dynamoDbJtis, memoryJtis } from "peerway/eduid";
import "peerway/futoin";
import { kmsKey } from "peerway/ocen";

const { cache } = createRequire(import.meta.url);
const sdkFiles = () => Object.keys(cache).filter((file) => /@aws-sdk|@smithy/.test(file));
const clients = () => [...new Set(sdkFiles().flatMap((file) => file.match(/client-(?:kms|dynamodb)/) ?? []))].sort();
const unreachable = { send: () => Promise.reject(new Error("sent")) };
const failureOf = (promise) => promise.catch(({ message }) => message);

await memoryJtis()("1", 1);
const atFirst = sdkFiles();
const withKms = [await failureOf(kmsKey(unreachable, "arn")), ...clients()];
const withDynamoDb = [await failureOf(dynamoDbJtis(unreachable, "jtis")("1", 1)), ...clients()];
console.log(JSON.stringify({ atFirst, withKms, withDynamoDb }));
