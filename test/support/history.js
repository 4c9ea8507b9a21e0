// Drives for the tests of history, and a history without a server.
import { Estimator } from '#src/estimator/index.js';
import { Archive } from '#src/fleet/history/archive.js';
import { EVERYTHING } from '#src/fleet/history/block.js';
import { History } from '#src/fleet/history/history.js';
import { HistoryWriter } from '#src/fleet/history/history-writer.js';
import { lmdbHistoryStore } from '#src/fleet/history/lmdb-history-store.js';
import { simulate } from '#src/simulator/index.js';
import { GNSS, IMU, WHEEL } from './scenario.js';
import { dataFolder } from './server.js';

export const ORIGIN = { lat: 37.72, lon: -122.47, alt: 31.6 };
export const OBSERVER = { failing() {}, damaged() {} };

/** A robot with wheels and GNSS that starts from a known state. */
export function drive({ rig: more, imuRate = 50, ...options }) {
  const simulation = simulate({
    rig: { origin: ORIGIN, sensors: { imu: IMU, wheel: WHEEL, gnss: GNSS }, ...more },
    trajectory: 'car',
    seed: 1,
    sensors: { imu: { rate: imuRate } },
    ...options,
  });
  const packets = Array.from(simulation.packets(), ({ packet }) => packet);
  return { simulation, packets, rig: { ...simulation.rig, initialState: simulation.initialState() } };
}

/** An estimator that writes its history, on a clock that goes 1 ms for each pose. */
export function recorded(rig, { from, startDate = Date.now() - 3_600_000 } = {}) {
  const run = { poses: [], date: from?.date ?? startDate };
  run.writer = new HistoryWriter('a', { firstKey: 0, tail: from?.tail }, from?.unstored, () => run.date);
  const callbacks = {
    onPose() {
      run.date++;
      run.poses.push(run.estimator.pose());
      run.writer.addPose(run.estimator);
    },
    onEvent: (event) => run.writer.addEvent(event),
  };
  run.estimator = from ? Estimator.restore(from.snapshot, callbacks) : new Estimator(rig, callbacks);
  run.push = (packets) => (packets.forEach((packet) => run.estimator.push(packet)), run);
  run.save = () => {
    const { tail, unstored } = run.writer.checkpoint(0);
    return { tail: JSON.parse(JSON.stringify(tail)), unstored, snapshot: run.estimator.snapshot(), date: run.date };
  };
  return run;
}

export const at = (t) => ({ ...EVERYTHING, from: t, to: t });

/** Answers from a tail alone. */
export function historyOf(t, tail, settings = {}) {
  const history = new History(new Archive(lmdbHistoryStore(dataFolder()), settings, OBSERVER), async () => tail);
  t.teardown(() => history.close());
  return history;
}
