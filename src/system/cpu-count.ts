// How many cores this process can keep busy. Node 20 counts the machine's, whatever its container may use.
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import path from 'node:path/posix';

function read(file: string): string {
  try {
    return readFileSync(file, 'utf8');
  } catch {
    return '';
  }
}

/** The cores that one control group allows, in version 2 or 1. "max", -1 and a missing file all mean no quota. */
function quotaOf(folder: string): number {
  const text = (name: string): string => read(path.join(folder, name));
  const [quota, period] = (text('cpu.max') || `${text('cpu.cfs_quota_us')} ${text('cpu.cfs_period_us')}`).split(/\s+/);
  const cores = Number(quota) / Number(period);
  return cores > 0 ? cores : Infinity;
}

/**
 * The tightest CPU quota on this process's control group and the groups above it, in cores. A container often has
 * its own group mounted as the top one, and then the folders below do not exist.
 */
export function cpuQuota(root = '/'): number {
  const quotas = read(path.join(root, 'proc/self/cgroup'))
    .split('\n')
    .flatMap((line) => {
      const [, controllers, group] = /^\d+:([^:]*):(\/.*)$/.exec(line) ?? [];
      if (group === undefined || !(controllers === '' || controllers.split(',').includes('cpu'))) return [];
      const mount = path.join(root, 'sys/fs/cgroup', controllers && 'cpu');
      const steps = path.normalize(group).split('/');
      return steps.map((_, depth) => quotaOf(path.join(mount, ...steps.slice(0, depth + 1))));
    });
  return Math.min(...quotas);
}

/** A part of a core is left out, since a thread that runs into the quota is stopped for up to 100 ms. */
export const cpuCount = (root?: string): number =>
  Math.max(1, Math.min(availableParallelism(), Math.floor(cpuQuota(root))));
