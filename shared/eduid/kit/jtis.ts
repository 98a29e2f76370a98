import type { DynamoDBClient } from "@aws-sdk/client-dynamodb";
import { unixNow } from "../../platform/time/time.ts";

/** Marks a `jti` as used until `exp`, in Unix seconds, and answers whether it was the first to. It must be atomic. */
export type JtiStore = (jti: string, exp: number) => Promise<boolean>;

/** For a service that is one process. A restart forgets what was used. */
export function memoryJtis(): JtiStore {
  const used = new Map<string, number>();
  return async (jti, exp) => {
    for (const [oldest, until] of used) {
      if (until > unixNow()) break;
      used.delete(oldest);
    }
    return !used.has(jti) && used.set(jti, exp).has(jti);
  };
}

/** For a service that is several. The table's partition key is the text `jti`, and `ttl` is for its time to live. */
export function dynamoDbJtis(client: DynamoDBClient, TableName: string): JtiStore {
  return async (jti, exp) => {
    // The SDK is loaded here, so that a program with another store does without it.
    const { PutItemCommand } = await import("@aws-sdk/client-dynamodb");
    return client
      .send(
        new PutItemCommand({
          TableName,
          Item: { jti: { S: jti }, ttl: { N: String(exp) } },
          ConditionExpression: "attribute_not_exists(jti)",
        }),
      )
      .then(
        () => true,
        (error: Error) => (error.name === "ConditionalCheckFailedException" ? false : Promise.reject(error)),
      );
  };
}
