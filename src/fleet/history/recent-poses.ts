// Every pose of the last seconds, in pages that are reused.
import { PAGE_SAMPLES, PosePage } from '../../estimator/output/pose-page.js';
import { transformBetween, transformOf } from '../../math/se3.js';
import { toQuaternion } from '../../math/so3.js';
import { lerp } from '../../math/vec3.js';
import type { Pose } from '../../protocol/messages.js';
import { includes, type Range } from './block.js';
import type { Tolerance } from './row.js';

export const RECENT_SECONDS = 10;
/** 10 MB, which holds those seconds of an IMU of 1 kHz with 200 updates a second. */
const MOST_PAGES = 160;

export interface FoundPose {
  pose: Pose;
  /** When the pose arrived, in milliseconds since 1970. */
  date: number;
  /** The error bound, if the pose comes from the thinned track. */
  tolerance?: Tolerance;
}

export class DatedPage extends PosePage {
  readonly dates = new Float64Array(PAGE_SAMPLES);
  /** 1 where a sample is joined to the one before it. */
  readonly joins = new Uint8Array(PAGE_SAMPLES);
  /** The time that its samples cover, without jumps of the clock. */
  seconds = 0;
}

function poseBetween(a: Pose, b: Pose, t: number): Pose {
  const share = (t - a.t) / (b.t - a.t);
  const between = (from: number, to: number): number => from + share * (to - from);
  const place = (from: Pose['odom'], to: Pose['odom']): Pose['odom'] => {
    const { R, p } = transformBetween(transformOf(from), transformOf(to), share);
    return { position: p, orientation: toQuaternion(R) };
  };
  const [here, there] = [a.geodetic, b.geodetic];
  const geodetic = here &&
    there && {
      lat: between(here.lat, there.lat),
      lon: Math.abs(there.lon - here.lon) > 180 ? here.lon : between(here.lon, there.lon),
      alt: between(here.alt, there.alt),
    };
  return {
    ...a,
    t,
    ...place(a, b),
    velocity: lerp(a.velocity, b.velocity, share),
    angularVelocity: lerp(a.angularVelocity, b.angularVelocity, share),
    covariance: a.covariance.map((value, i) => between(value, b.covariance[i])),
    odom: place(a.odom, b.odom),
    ...(geodetic && { geodetic }),
  };
}

export class RecentPoses {
  /** The oldest first. */
  readonly #pages: DatedPage[] = [];

  /** The page that takes the next pose. */
  nextPage(): DatedPage {
    const pages = this.#pages;
    const newest = pages[pages.length - 1] as DatedPage | undefined;
    return newest && !newest.isFull ? newest : this.#turnPage(newest);
  }

  #turnPage(newest: DatedPage | undefined): DatedPage {
    const pages = this.#pages;
    let [seconds, first] = [0, pages.length];
    while (first > 0 && seconds <= RECENT_SECONDS) seconds += pages[--first].seconds;
    const page = pages.splice(0, pages.length < MOST_PAGES ? first : Math.max(first, 1)).at(0) ?? new DatedPage();
    page.clear(newest);
    page.seconds = 0;
    pages.push(page);
    return page;
  }

  /** The latest pose in the range. If `to` lies between two joined poses, it is interpolated. */
  find(range: Range): FoundPose | undefined {
    let after: { page: DatedPage; sample: number } | undefined;
    for (const page of [...this.#pages].reverse()) {
      for (let sample = page.count - 1; sample >= 0; sample--) {
        const [t, date] = [page.stampOf(sample), page.dates[sample]];
        const isAround = after && t < range.to && range.to < after.page.stampOf(after.sample);
        if (after && isAround && after.page.joins[after.sample] && includes(range, range.to, date))
          return { pose: poseBetween(page.poseOf(sample), after.page.poseOf(after.sample), range.to), date };
        if (includes(range, t, date)) return { pose: page.poseOf(sample), date };
        after = Object.assign(after ?? {}, { page, sample });
      }
    }
    return undefined;
  }
}
