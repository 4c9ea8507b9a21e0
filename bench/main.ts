// Runs the benchmarks that are named on the command line, or all of them.
import { tuneV8 } from '#src/cli/serve/tune-v8.js';
import { chosenParts, commandOf } from './command.js';
import { timeCheckpoints } from './checkpoint.js';
import { measureGrowth, profileStages, timeSensors } from './estimator.js';
import { compareKernels } from './kernels.js';
import { compareStructures, driveTenKilometres } from './lidar-map.js';
import { measureTrack } from './track.js';

const BENCHMARKS: Record<string, () => unknown> = {
  sensors: timeSensors,
  stages: profileStages,
  kernels: compareKernels,
  tracker: () => import('./tracker.js'),
  map: compareStructures,
  growth: measureGrowth,
  checkpoint: timeCheckpoints,
  drive: driveTenKilometres,
  track: measureTrack,
};

tuneV8();
for (const [name, benchmark] of chosenParts(commandOf('bench', BENCHMARKS).parse(), BENCHMARKS)) {
  console.log(`\n${name}`);
  await benchmark();
}
