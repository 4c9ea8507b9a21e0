// A stepwise estimator pauses in costly work, and gives the same bits.
import { isDeepStrictEqual } from 'node:util';
import t from 'tap';
import { Estimator } from '#src/estimator/index.js';
import { decodeSnapshot } from '#src/estimator/snapshot/snapshot.js';
import { simulate } from '#src/simulator/index.js';
import { GNSS, IMU, WHEEL } from '../support/scenario.js';

function run(rig, packets, isStepwise, between = () => undefined) {
  const [output, counts] = [[], { steps: 0, fused: 0, mostFused: 0 }];
  const estimator = new Estimator(rig, {
    isStepwise,
    onPose: () => output.push(estimator.pose()),
    onEvent: (event) => output.push(event),
    onInnovation: () => counts.fused++,
  });
  const count = (work) => {
    counts.fused = 0;
    work();
    counts.mostFused = Math.max(counts.mostFused, counts.fused);
  };
  for (const packet of packets) {
    count(() => estimator.push(packet));
    for (; estimator.isBusy; counts.steps++) count(() => (between(estimator, counts.steps), estimator.step()));
  }
  return {
    ...counts,
    text: JSON.stringify([output, estimator.health()]),
    memory: decodeSnapshot(estimator.snapshot()),
  };
}

const RIGS = {
  'yaw hypotheses': { imu: IMU, gnss: GNSS, second: GNSS },
  'an IMU whose samples pass several at a time': { imu: { ...IMU, stamps: 'bursts' }, wheel: WHEEL },
};

for (const [name, sensors] of Object.entries(RIGS))
  t.test(name, async (t) => {
    const rig = { sensors };
    const simulation = simulate({ rig, trajectory: 'car', duration: 3, seed: 1, sensors: { imu: { rate: 50 } } });
    const packets = [...simulation.packets()].map(({ packet }) => packet);
    const whole = run(rig, packets, false);
    const read = (estimator, step) => step % 20 === 0 && [estimator.pose(), estimator.health()];
    const stepped = run(rig, packets, true, read);
    t.equal(whole.steps, 0);
    t.ok(stepped.steps > 50 && stepped.mostFused < whole.mostFused / 3, 'the replay of the start is spread out');
    t.ok(
      stepped.text === whole.text && isDeepStrictEqual(stepped.memory, whole.memory),
      'even if it is read between steps',
    );
    const stored = run(rig, packets, true, (estimator, step) => step === 30 && estimator.snapshot());
    t.ok(stored.text === whole.text, 'a snapshot finishes the work first');
  });
