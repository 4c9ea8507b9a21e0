import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { createSecureContext } from 'node:tls';
import { InputError, quote } from '../../protocol/input-error.js';
import type { ServerConfig } from '../../protocol/server-config.js';

export interface Certificate {
  cert: Buffer;
  key: Buffer;
}

const FIXES = {
  '--tls-cert': "Give a PEM file with the server's certificate, followed by any intermediate ones.",
  '--tls-key': "Give a PEM file with the certificate's private key, without a passphrase.",
};
type Flag = keyof typeof FIXES;

const refuse = (flag: Flag, problem: string): InputError => new InputError('bad_config', flag, problem, FIXES[flag]);

async function read<Parsed>(
  flag: Flag,
  file: string | undefined,
  parse: (pem: Buffer) => Parsed,
): Promise<[Buffer, Parsed]> {
  if (file === undefined) throw refuse(flag, 'is missing, and TLS needs both a certificate and a key');
  const pem = await readFile(file).catch(({ code }: NodeJS.ErrnoException) => {
    throw refuse(flag, `${quote(file)} ${code === 'ENOENT' ? 'does not exist' : `cannot be read (${code})`}`);
  });
  try {
    return [pem, parse(pem)];
  } catch {
    throw refuse(flag, `${quote(file)} holds no usable ${flag === '--tls-key' ? 'key' : 'certificate'}`);
  }
}

/** Undefined without TLS. Rejects with an InputError. */
export async function loadCertificate({
  tlsCert,
  tlsKey,
}: Pick<ServerConfig, 'tlsCert' | 'tlsKey'>): Promise<Certificate | undefined> {
  if (tlsCert === undefined && tlsKey === undefined) return undefined;
  const [cert, certificate] = await read('--tls-cert', tlsCert, (pem) => new X509Certificate(pem));
  const [key, privateKey] = await read('--tls-key', tlsKey, (pem) => createPrivateKey(pem));
  if (!certificate.checkPrivateKey(privateKey))
    throw refuse('--tls-key', `${quote(tlsKey)} is not the key of the first certificate in ${quote(tlsCert)}`);
  try {
    createSecureContext({ cert, key });
  } catch (error) {
    throw refuse('--tls-cert', `${quote(tlsCert)} cannot be used (${(error as Error).message})`);
  }
  return { cert, key };
}
