import type { StreamConfig } from '@nats-io/jetstream';

function flawOf(config: StreamConfig, expires: boolean): string | undefined {
  if (expires && !config.max_age) return "has no TTL, so a dead node's lease would never end";
  if (!expires && config.max_age) return 'has a TTL, so it would forget what is stored';
  if (config.deny_purge && (config.deny_delete || config.max_msgs_per_subject > 1))
    return 'denies purging, so nothing could be removed from it';
  if (!expires && String(config.discard) === 'old' && (config.max_bytes > 0 || config.max_msgs > 0))
    return 'discards old messages when it is full, so it would forget what is stored';
  return undefined;
}

/** Throws if a bucket that was made beforehand would lose data or keep a node's sessions for ever. */
export function checkStreamConfig(config: StreamConfig, { expires = false } = {}): StreamConfig {
  const flaw = flawOf(config, expires);
  if (flaw) throw new Error(`the bucket's stream ${config.name} ${flaw}`);
  return config;
}
