export const ACCOUNT = "123456789012";
export const REGION = "eu-central-1";

export const arn = (service, resource) => `arn:aws:${service}:${REGION}:${ACCOUNT}:${resource}`;
