import { ROOT } from "./command.ts";

export const KIT_LOADING = `${ROOT}test/support/kit-loading.js`;

/** What that program prints when the kits load the AWS SDK only as it is needed. */
export const LOADED_AS_NEEDED = {
  atFirst: [],
  withKms: ["sent", "client-kms"],
  withDynamoDb: ["sent", "client-dynamodb", "client-kms"],
};
