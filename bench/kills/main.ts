import { SingleBar } from 'cli-progress';
import { survive } from './run.js';

const KILLS = 100;

const bar = new SingleBar({
  format: '{bar} {value} of {total} kills',
  clearOnComplete: true,
  noTTYOutput: true,
  notTTYSchedule: 30_000,
});
bar.start(KILLS, 0);
const { poses, missing, different, repeated } = await survive(KILLS, ['wheel', 'gnss', 'camera', 'lidar'], () =>
  bar.increment(),
).finally(() => bar.stop());
console.log(`${KILLS} kills, ${poses} poses: ${missing} missing, ${different} different, ${repeated} sent again.`);
process.exitCode = Number(missing + different > 0);
