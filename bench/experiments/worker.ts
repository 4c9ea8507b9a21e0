// A process of its own, so that its CPU time is one estimator's.
import { tuneV8 } from '#src/cli/serve/tune-v8.js';
import { type Job, runJob } from './trial.js';

tuneV8();
process.on('message', (job: Job) => {
  for (const result of runJob(job)) process.send?.(result);
});
