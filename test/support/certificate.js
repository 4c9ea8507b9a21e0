// A self-signed certificate for 127.0.0.1. Node can check certificates, but not make them.
import { generateKeyPairSync, sign, X509Certificate } from 'node:crypto';

const bytes = (hex) => Buffer.from(hex, 'hex');

function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = body;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

const sequence = (...parts) => der(0x30, ...parts);
const ECDSA_WITH_SHA256 = sequence(bytes('06082a8648ce3d040302'));
const COMMON_NAME = bytes('0603550403');
const ALTERNATIVE_NAMES = bytes('0603551d11');

export function makeCertificate(commonName) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const name = sequence(der(0x31, sequence(COMMON_NAME, der(0x0c, commonName))));
  const version3 = der(0xa0, der(0x02, [2]));
  const validity = sequence(der(0x17, '200101000000Z'), der(0x18, '21200101000000Z'));
  const address = sequence(ALTERNATIVE_NAMES, der(0x04, sequence(der(0x87, [127, 0, 0, 1]))));
  const key = publicKey.export({ type: 'spki', format: 'der' });
  const body = sequence(
    version3,
    der(0x02, [1]),
    ECDSA_WITH_SHA256,
    name,
    validity,
    name,
    key,
    der(0xa3, sequence(address)),
  );
  const signed = sequence(body, ECDSA_WITH_SHA256, der(0x03, [0], sign('sha256', body, privateKey)));
  return { cert: new X509Certificate(signed).toString(), key: privateKey.export({ type: 'pkcs8', format: 'pem' }) };
}
