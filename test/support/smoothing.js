import { filterAndSmooth } from '#bench/smoothing/compare.js';
import { evaluate } from '#src/evaluation/evaluate.js';
import { packetsOf, stage } from './scenario.js';

/** As `drive`, with the smoother. `score` takes its `filtered` or its `smoothed` poses, or some of them. */
export async function smoothDrive({ alter = (packet) => [packet], ...scenario }) {
  const { simulation, rig } = stage({ ...scenario, behaviour: { imu: { rate: 100 }, ...scenario.behaviour } });
  const packets = packetsOf(simulation).flatMap(alter);
  const score = (poses, options) =>
    evaluate(
      poses.filter((_, i) => i % 7 === 0),
      simulation.truth,
      options,
    );
  return { ...(await filterAndSmooth(packets, rig)), simulation, rig, packets, score };
}
