import { readFile } from 'node:fs/promises';
import { parseDocument } from '../protocol/document.js';
import { InputError } from '../protocol/input-error.js';
import {
  checkServerConfig,
  CLUSTER_KEYS,
  parseServerConfig,
  type ServerConfig,
  type ServerConfigInput,
} from '../protocol/server-config.js';
import { ADDRESS_LISTS, checkAddresses } from './access/addresses.js';

/** As they were typed. */
export type SettingFlags = Partial<
  Record<'config' | 'host' | 'port' | 'dataDir' | 'workers' | 'maxLoad' | 'logLevel', string> &
    Record<'nats' | 'natsCreds' | 'natsCa' | 'natsReplicas' | 'cluster', string> &
    Record<'tokenFile' | 'tlsCert' | 'tlsKey' | (typeof ADDRESS_LISTS)[number], string> & { allowAnonymous: boolean }
>;

/** Checks settings, and names a field at fault as the user knows it. */
function checkAs(value: unknown, rename: (path: string) => string): ServerConfigInput {
  try {
    return checkAddresses(checkServerConfig(value));
  } catch (error) {
    throw error instanceof InputError
      ? new InputError(error.code, rename(error.path), error.problem, error.fix)
      : error;
  }
}

async function fromFile(file: string): Promise<ServerConfigInput> {
  const bytes = await readFile(file).catch(({ code }: NodeJS.ErrnoException) => {
    const problem = code === 'ENOENT' ? 'does not exist' : `cannot be read (${code})`;
    throw new InputError('bad_config', file, problem, 'Give --config the path of a YAML or JSON file.');
  });
  return checkAs(parseDocument(bytes, file, 'bad_config') ?? {}, (path) => (path ? `${file}: ${path}` : file));
}

function fromFlags(flags: Omit<SettingFlags, 'config'>): ServerConfigInput {
  const entries = Object.entries(flags).map(([key, text]) => {
    if (typeof text !== 'string') return [key, text];
    if (ADDRESS_LISTS.some((list) => list === key)) return [key, text.split(/[\s,]+/).filter(Boolean)];
    const isNumber = ['port', 'workers', 'maxLoad', 'natsReplicas'].includes(key) && /^-?\d*\.?\d+$/.test(text);
    return [key, isNumber ? Number(text) : text];
  });
  return checkAs(Object.fromEntries(entries), (key) => `--${key.replace(/[A-Z]/g, '-$&').toLowerCase()}`);
}

/** Flags override the config file, which overrides the defaults. Throws an InputError. */
export async function loadSettings({ config, ...flags }: SettingFlags): Promise<ServerConfig> {
  const settings = parseServerConfig({ ...(config !== undefined && (await fromFile(config))), ...fromFlags(flags) });
  const stray = CLUSTER_KEYS.find((key) => key in settings);
  if (stray === undefined || settings.nats !== undefined) return settings;
  throw new InputError(
    'bad_config',
    stray,
    'is for a cluster, and nats is not set',
    'Give --nats too, or leave it out.',
  );
}
