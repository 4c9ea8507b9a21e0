import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import t from 'tap';
import { cpuCount, cpuQuota } from '#src/system/cpu-count.js';

function rootWith(groups, files) {
  const root = fs.mkdtempSync(path.join(os.tmpdir(), 'mins-cgroup-'));
  t.teardown(() => fs.rmSync(root, { recursive: true }));
  const all = Object.entries(files).map(([file, text]) => [`sys/fs/cgroup/${file}`, text]);
  for (const [file, text] of [['proc/self/cgroup', groups], ...all]) {
    fs.mkdirSync(path.dirname(path.join(root, file)), { recursive: true });
    fs.writeFileSync(path.join(root, file), `${text}\n`);
  }
  return root;
}
const version1 = (quota) => ({ 'cpu/cpu.cfs_quota_us': quota, 'cpu/cpu.cfs_period_us': 100000 });

for (const [name, groups, files, quota] of [
  ['Docker with version 2', '0::/', { 'cpu.max': '150000 100000' }, 1.5],
  ['Docker with version 1', '5:memory:/docker/a\n4:cpu,cpuacct:/docker/a\n0::/', version1(50000), 0.5],
  ['a tighter group above', '0::/pod/a', { 'pod/cpu.max': '200000 100000', 'pod/a/cpu.max': '400000 100000' }, 2],
  ['a systemd unit', '0::/system.slice/a', { 'system.slice/a/cpu.max': '30000 10000' }, 3],
  ['no quota in version 2', '0::/', { 'cpu.max': 'max 100000' }, Infinity],
  ['no quota in version 1', '1:cpu:/', version1(-1), Infinity],
  ['another controller', '1:cpuset:/', version1(50000), Infinity],
  ['no control groups', '', {}, Infinity],
])
  t.equal(cpuQuota(rootWith(groups, files)), quota, name);

const countAt = (quota) => cpuCount(rootWith('1:cpu:/', version1(quota)));
t.same([50000, 190000, 1e9].map(countAt), [1, 1, os.availableParallelism()], 'whole cores, at least one');
