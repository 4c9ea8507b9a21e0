// The settings that are lists of addresses. A wrong entry would never match, and nothing else would say why.
import { isIP } from 'node:net';
import { InputError, quote } from '../../protocol/input-error.js';
import type { ServerConfigInput } from '../../protocol/server-config.js';

function isRange(text: string): boolean {
  const [, address = '', bits = '1'] = /^([^/%]+)(?:\/(\d+))?$/.exec(text) ?? [];
  return isIP(address) !== 0 && Number(bits) >= 1 && Number(bits) <= (isIP(address) === 4 ? 32 : 128);
}

const LISTS = {
  allowedHosts: {
    fits: (text: string) => /^[\w-]+(\.[\w-]+)*$/.test(text),
    fix: 'Give host names without a scheme, a port or a wildcard, such as mins.example.com.',
  },
  allowedOrigins: {
    fits: (text: string) => /^https?:\/\/[^/?#@*]+\/?$/.test(text) && URL.canParse(text),
    fix: 'Give origins without a path or a wildcard, such as https://fleet.example.com or http://localhost:5173.',
  },
  trustProxy: { fits: isRange, fix: 'Give IP addresses or ranges, such as 127.0.0.1 or 10.0.0.0/8.' },
};

export const ADDRESS_LISTS = Object.keys(LISTS) as (keyof typeof LISTS)[];

export function checkAddresses(settings: ServerConfigInput): ServerConfigInput {
  for (const key of ADDRESS_LISTS) {
    const wrong = settings[key]?.find((text) => !LISTS[key].fits(text));
    if (wrong !== undefined) throw new InputError('bad_config', key, `has ${quote(wrong)}`, LISTS[key].fix);
  }
  return settings;
}
