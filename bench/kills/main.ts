// Kills a server 100 times in mid-stream, and fails if a pose or a row of history is lost or changed.
import { SingleBar } from 'cli-progress';
import { exitOnSignals } from '../command.js';
import { lossesOf } from '../survivor.js';
import { survive } from './run.js';

const KILLS = 100;

exitOnSignals();
const bar = new SingleBar({
  format: '{bar} {value} of {total} kills',
  clearOnComplete: true,
  noTTYOutput: true,
  notTTYSchedule: 30_000,
});
bar.start(KILLS, 0);
const outcome = await survive(KILLS, ['wheel', 'gnss', 'camera', 'lidar'], () => bar.increment()).finally(() =>
  bar.stop(),
);
const { poses, missing, different, repeated, doubledRows, forgotten } = outcome;
console.log(`${KILLS} kills, ${poses} poses: ${missing} missing, ${different} different, ${repeated} sent again.`);
console.log(`In the history: ${doubledRows} rows doubled, ${forgotten} poses not kept.`);
process.exitCode = Number(lossesOf(outcome) > 0);
