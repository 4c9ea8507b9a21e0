// When sensors are heard, when a fault counts as found or as mended, and whose it is.
import { compose, invert } from '../../../math/se3.js';
import { ZERO } from '../../../math/vec3.js';
import { mountOf } from '../../fusion/calibration.js';
import { typeOf } from '../../sensors/index.js';
import type { Scene } from '../finding.js';
import { type Dossier, hear } from './audit.js';
import { spreadDoubt } from './doubt.js';
import { AGREES, FITS, type Hearing, type Theory } from './hearing.js';
import { isSpeedConfirmed, wrongSpeed } from './speeds.js';
import { findFault } from './theories.js';

/** Seconds of strides. The short span sees sooner that a fault has begun or ended. */
const SPAN = { long: 8, short: 4 };
const SECONDS_BETWEEN_HEARINGS = 0.55;
/** Seconds for which a verdict waits for other sensors to show whether the IMU is to blame. */
const PATIENCE = 3;
/** Seconds. The first motion seldom shows all of a mount, so it is sought again. */
const REVIEW = { every: 3, until: 15 };
/** Seconds by which each fruitless search puts off the next, so that a fault without a name costs little. */
const BACKOFF = { step: 0.07, most: 3 };
/** A gyro that misfits this badly needs no second hearing. */
const BLATANT = 5 * FITS;

const kindOf = ({ gyroScale, misreading }: Theory): number | string =>
  misreading?.kind ?? (gyroScale ? 'gyro' : 'mount');

function isMended(theory: Theory, recent: Hearing, peers: Hearing[]): boolean {
  const isScale = theory.misreading && recent.misreadings[theory.misreading.kind].isScale;
  return recent.prefers({}, theory) || (!!isScale && recent.misfit() < FITS && isSpeedConfirmed(recent, peers));
}

function judge(scene: Scene, dossier: Dossier, hearing: Hearing, peers: Hearing[]): void {
  const { session, life, audit, now } = scene;
  const { verdict } = dossier;
  const recent = hearing.seconds > SPAN.short + 1 ? hear(audit, session, hearing.sensor, SPAN.short) : hearing;
  if (verdict && recent && isMended(verdict.theory, recent, peers)) {
    // What was said before the mending would only bring the verdict back.
    Object.assign(dossier, {
      verdict: undefined,
      strides: dossier.strides.filter(({ to }) => to > recent.strides[0].from),
    });
    return;
  }
  if (verdict?.blames) {
    const isYoung =
      verdict.theory.mount && now - verdict.since < REVIEW.until && now - dossier.searchedAt > REVIEW.every;
    if (!isYoung && !hearing.beats(verdict.misfit, hearing.misfit(verdict.theory))) return;
  }
  if (hearing.misfit() < AGREES) dossier.searches = 0;
  if (now - dossier.searchedAt < Math.min(dossier.searches * BACKOFF.step, BACKOFF.most)) return;
  dossier.searchedAt = now;
  const calibrated = mountOf(life.calibrationOf(hearing.sensor));
  const theory =
    wrongSpeed(hearing, peers) ??
    findFault(hearing, session.statedImu, calibrated) ??
    (recent && recent !== hearing && !verdict?.blames && hearing.misfit() > FITS
      ? findFault(recent, session.statedImu, calibrated)
      : undefined);
  dossier.searches = theory ? 0 : dossier.searches + 1;
  if (!theory) {
    if (!verdict?.blames) dossier.verdict = undefined;
    return;
  }
  const found = { theory, misfit: Math.min(hearing.misfit(theory), recent?.misfit(theory) ?? Infinity) };
  if (verdict && kindOf(theory) === kindOf(verdict.theory)) Object.assign(verdict, found);
  // One that has been announced gives way only to one that is clearly better.
  else if (!verdict?.blames || hearing.prefers(theory, verdict.theory)) dossier.verdict = { ...found, since: now };
}

/** Whether it is the IMU that is turned: 'open' while the other sensors cannot say yet. */
function isImuTurned(scene: Scene, hearings: Hearing[]): boolean | 'open' {
  const { session, audit } = scene;
  const others = session.aiding.filter(
    ([name, config]) => !typeOf(config).isPoint && !['off', 'silent'].includes(scene.watches[name].state),
  );
  // Two of a kind are more likely to share a mistake in their mounts.
  if (new Set(others.map(([, { type }]) => type)).size < 2) return false;
  const heard = hearings.filter(({ isInWorld }) => !isInWorld);
  const turns = heard.flatMap(({ sensor, mount }) => {
    const truth = audit.dossiers[sensor].verdict?.theory.mount;
    return truth ? [compose(truth, invert(mount))] : [];
  });
  const views = turns.map((turn) =>
    heard.map((hearing) => {
      const misfit = hearing.misfit({ mount: compose({ R: turn.R, p: ZERO }, hearing.mount) });
      const stated = hearing.misfit();
      return {
        type: hearing.config.type,
        agrees: hearing.beats(misfit, stated),
        refuses: hearing.beats(stated, misfit),
        misfit,
      };
    }),
  );
  const isShared = (view: (typeof views)[number]): boolean =>
    view.every(({ misfit }) => misfit < FITS) &&
    new Set(view.filter(({ agrees }) => agrees).map(({ type }) => type)).size > 1;
  if (views.some(isShared)) return true;
  const isVouchedFor = views.length > 0 && views.every((view) => view.some(({ refuses }) => refuses));
  return isVouchedFor ? false : 'open';
}

export function reachVerdicts(scene: Scene): void {
  const { session, audit, now, watches } = scene;
  const dossiers = session.aiding.map(([sensor]) => [sensor, audit.dossiers[sensor]] as const);
  spreadDoubt(scene);
  const isCalm = dossiers.every(([, { doubtedUntil }]) => now > doubtedUntil);
  if (isCalm || now - audit.heardAt < SECONDS_BETWEEN_HEARINGS) return;
  audit.heardAt = now;

  const hearings = dossiers.flatMap(([sensor]) => {
    const { state, astray } = watches[sensor];
    const isMistimed = astray && state !== 'fusing';
    return state === 'off' || isMistimed ? [] : (hear(audit, session, sensor, SPAN.long) ?? []);
  });
  for (const hearing of hearings) {
    const dossier = audit.dossiers[hearing.sensor];
    // Wheels in the wrong unit may lead the filter, so that only the others seem wrong.
    if (now <= dossier.doubtedUntil || wrongSpeed(hearing, hearings)) judge(scene, dossier, hearing, hearings);
  }

  for (const [sensor, dossier] of dossiers) {
    const { verdict } = dossier;
    if (!verdict || verdict.blames) continue;
    const hearing = hearings.find((each) => each.sensor === sensor);
    if (verdict.since === now && !(verdict.theory.gyroScale && hearing && hearing.misfit() > BLATANT)) continue;
    if (!hearing) dossier.verdict = undefined;
    else if (verdict.theory.gyroScale) verdict.blames = 'imu';
    else {
      const isTurned = isImuTurned(scene, hearings);
      if (isTurned === true) verdict.blames = 'imu';
      else if (!isTurned || now - verdict.since >= PATIENCE || !verdict.theory.mount) verdict.blames = 'sensor';
    }
  }
}
