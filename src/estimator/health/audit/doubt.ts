// Which sensors are worth a hearing. While the filter fits them all, none is.
import { distance } from '../../../math/vec3.js';
import type { Scene } from '../finding.js';

/** Seconds for which a doubt outlasts its reason. */
const DOUBT_SECONDS = 4;
const POOR_FIT = { innovation: 1.5, chance: 8, noiseFactor: 2, idleSeconds: 2 };
/** Of a gyro in deg/s, which a filter may take for a poor one: rad/s of bias, and a factor on its noise. */
const ABSURD_GYRO = { bias: 0.2, noise: 30 };
/** rad/s. A gyro that is taken to be in deg/s and reads this much is not in rad/s. */
const BEYOND_RADIANS = 0.1;
/** Seconds; a start that succeeds leaves next to no doubt behind. */
const UNSTARTED_SECONDS = 0.5;

function isGyroDoubted({ session, life, audit }: Scene): boolean {
  // A filter takes a gyro that reads next to nothing for a robot that hardly turns.
  if (session.statedImu.gyroUnit === 'deg/s') return audit.log.fastest < BEYOND_RADIANS;
  const { gyroBias } = audit.biases;
  return (
    distance(life.leader?.state.imu.gyroBias ?? gyroBias, gyroBias) > ABSURD_GYRO.bias ||
    session.memory.imuNoise.gyro.weighing.factor > ABSURD_GYRO.noise
  );
}

function isDoubted({ life, now, watches }: Scene, sensor: string): boolean {
  const { state, fusedAt } = watches[sensor];
  if (state === 'off' || state === 'silent') return false;
  const port = life.leader?.ports[sensor];
  if (!port) return false;
  return (
    state === 'rejecting' ||
    now - fusedAt > POOR_FIT.idleSeconds ||
    port.tally.innovation > POOR_FIT.innovation + POOR_FIT.chance / port.tally.innovations ||
    port.weighing.factor > POOR_FIT.noiseFactor
  );
}

export function spreadDoubt(scene: Scene): void {
  const { session, life, audit, now } = scene;
  const isPending = Object.values(audit.dossiers).some(({ verdict }) => verdict && !verdict.blames);
  const areAllDoubted = isPending || isGyroDoubted(scene);
  for (const [sensor] of session.aiding) {
    const dossier = audit.dossiers[sensor];
    if (areAllDoubted || dossier.verdict || isDoubted(scene, sensor)) dossier.doubtedUntil = now + DOUBT_SECONDS;
    else if (!life.leader && now > 0) dossier.doubtedUntil = Math.max(dossier.doubtedUntil, now + UNSTARTED_SECONDS);
  }
}
