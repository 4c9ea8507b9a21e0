import { readFileSync } from 'node:fs';
import { MinsClient } from '../../client/index.js';
import { type InputError, quote } from '../../protocol/input-error.js';
import type { AccessFlags } from '../flags/access.js';
import { flagError } from '../flags/values.js';

function readCa(file: string): string {
  const refuse = (problem: string): InputError =>
    flagError('--ca', `${quote(file)} ${problem}`, 'Give a PEM file with the certificate to trust.');
  let pem: string;
  try {
    pem = readFileSync(file, 'utf8');
  } catch (error) {
    throw refuse(`cannot be read (${(error as NodeJS.ErrnoException).code})`);
  }
  if (!pem.includes('CERTIFICATE-----')) throw refuse('holds no certificate');
  return pem;
}

/** A client for the address that a flag gives. */
export function clientOf(flag: string, url: string, { token, ca }: AccessFlags): MinsClient {
  const isAddress =
    /^((http|ws)s?:\/\/|(?!.*:\/\/))[^/]/.test(url) && URL.canParse(url.includes('://') ? url : `http://${url}`);
  if (isAddress) return new MinsClient(url, { token, ca: ca ? readCa(ca) : undefined });
  throw flagError(flag, `is ${quote(url)}`, "Give the server's address, such as http://127.0.0.1:8080.");
}
