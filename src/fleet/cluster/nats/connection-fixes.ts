// This file is separate from connection.ts, so that a server without a cluster does not load the NATS client.
const FIXES: [RegExp, string][] = [
  [/the bucket's stream/, "Change that with NATS's tools, or remove the bucket so that a node creates it."],
  [/jetstream is not enabled/i, 'Start nats-server with -js.'],
  [/authorization|authentication/i, 'Check the login: USER:PASSWORD@ or TOKEN@ in the URL, or --nats-creds.'],
  [/altnames/i, 'Use a tls:// URL with a host that the certificate names.'],
  [/self.signed|unable to (verify|get)/i, "Give the authority of NATS's certificate as --nats-ca."],
  [/certificate/i, "Check NATS's certificate."],
  [/\btls\b/i, 'Turn TLS on in nats-server, or use nats:// without --nats-ca.'],
  [/replicas/i, 'Run as many NATS servers as --nats-replicas says, or lower it.'],
];

/** Returns advice for the operator, given the error that keeps a node out of the cluster. */
export const connectionFixFor = (cause = ''): string =>
  FIXES.find(([pattern]) => pattern.test(cause))?.[1] ?? 'Check the URL, and that nats-server runs there with -js.';
