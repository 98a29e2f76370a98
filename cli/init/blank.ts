/** A configuration to fill in by hand. */
export const blankConfiguration = (
  schema: string,
): string => `// Peerway's configuration: JSON with comments. It holds no secrets. Paths are relative to this file.
// Fill in the empty values. What is commented out is optional. docs/reference/configuration.md has every field.
{
  "$schema": ${JSON.stringify(schema)},

  // Whoever runs the Group gives you these.
  "group": {
    "id": "",
    "trustAnchors": ["root.pem"],
    // Every CA between a root and the Peers' certificates.
    "intermediates": []
  },

  "fsc": {
    // As it stands in your certificates' serialNumber.
    "peerId": "",
    // Where other Peers reach your Manager, such as https://manager.example.org
    "managerAddress": "",
    // To offer Services, give the Inway a host name of its own.
    // "inwayAddress": "https://inway.example.org",
    // To call other Peers' Services, set this and aws.outwayClients.
    "outway": false,
    // Each is { "peerId": "...", "address": "https://directory.example.net:8443" }
    "directories": []
  },

  // Without this, ended Contracts and the audit trail are kept for ever.
  // "retention": { "contractDays": 2555, "auditDays": 2555 },

  "aws": {
    // What the command's --target will be.
    "stackName": "Peerway",
    // "container" serves the Manager from Fargate, for RSA keys above 2048 bits, RSA-PSS or port 8443.
    // It needs no managerCertificate.
    "ingress": "api-gateway",
    "managerCertificate": {
      // The Manager's TLS certificate from the Group's CA. 'peerway deploy --cert FILE --key FILE' fills in the ARNs.
      "file": "manager.pem",
      "arn": "",
      // A public certificate from ACM for the same names, which proves to API Gateway that they are yours.
      "ownershipArn": ""
    },
    // Whoever reaches the Outway acts as your organisation. Address ranges, security groups or prefix lists.
    "outwayClients": [],
    // The tasks get a new VPC, unless you name one. Your Services and clients must be reachable from it.
    // Each private subnet needs a public one in its zone.
    // "vpc": {
    //   "id": "vpc-0123abcd",
    //   "privateSubnetIds": ["subnet-0000000a", "subnet-0000000b"],
    //   "publicSubnetIds": ["subnet-0000000c", "subnet-0000000d"]
    // },
    // With this, the DNS records are made for you.
    // "hostedZone": { "id": "Z0123456789", "name": "example.org" },
    "alarmEmails": []
  }
}
`;
