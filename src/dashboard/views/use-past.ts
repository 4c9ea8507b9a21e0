// Which period and moment of a robot's past its page shows. The page's address keeps both, so a link shares them.
import { useEffect, useState } from 'preact/hooks';
import type { Pose } from '../../protocol/messages.js';
import type { Api, Problem } from '../data/api.js';
import { isHistoryOff, iso, loadPeriod, type Period } from '../data/past-loading.js';
import { type Moment, planarOf } from '../data/past.js';
import type { RobotState } from '../data/robot.js';
import { usePolled } from './hooks.js';
import { changeQuery, queryIn } from './routes.js';

const MINUTE = 60_000;
export const SPANS = new Map([
  ['1m', { label: '1 minute', ms: MINUTE }],
  ['10m', { label: '10 minutes', ms: 10 * MINUTE }],
  ['1h', { label: '1 hour', ms: 60 * MINUTE }],
  ['6h', { label: '6 hours', ms: 360 * MINUTE }],
  ['24h', { label: '24 hours', ms: 1440 * MINUTE }],
  ['7d', { label: '7 days', ms: 10_080 * MINUTE }],
]);
const USUAL_SPAN = '10m';
/** A long period costs the server more and changes less, so it is asked for less often. */
const POLL = { leastMs: 3000, perSpan: 200 };
/** The slider must rest for this long before the address changes and the server is asked. */
const REST_MS = 200;

export interface PastView {
  period?: Period;
  problem?: Problem;
  isOff: boolean;
  span: string;
  /** Absent while the page is live. */
  time?: number;
  /** `exact` is the server's pose for it, which follows shortly. */
  moment?: Moment & { exact?: Pose };
  /** Without a time, back to live. */
  go: (time?: number) => void;
  setSpan: (span: string) => void;
}

interface Choice {
  span: string;
  time?: number;
  /** Of the period. Without it, the period is the latest. */
  middle?: number;
}

function choiceInAddress(): Choice {
  const { span = '', at = '' } = queryIn(location.hash);
  const time = Date.parse(at) > 0 ? Date.parse(at) : undefined;
  return { span: SPANS.has(span) ? span : USUAL_SPAN, time, middle: time };
}

/** The thinned track is good for a moving slider. Once that rests, the server gives the pose with its covariance. */
function useExactPose(id: string, api: Api, time?: number, moment?: Moment): Pose | undefined {
  const [answer, setAnswer] = useState<{ time: number; pose: Pose } | undefined>(undefined);
  useEffect(() => {
    if (time === undefined || !moment) return undefined;
    // The dates tell this stamp from the same one before or after a restart of the robot's clock.
    const query = { t: moment.t, since: iso(Date.parse(moment.pose.date) - 1000), until: iso(time + 1000) };
    const ask = (): void =>
      void api.pastPose(id, query).then(
        (pose) => setAnswer({ time, pose }),
        () => undefined, // The track's pose stays.
      );
    const timer = setTimeout(ask, REST_MS);
    return () => clearTimeout(timer);
  }, [time, moment?.t]);
  return answer && answer.time === time && answer.pose.frame === moment?.pose.frame ? answer.pose : undefined;
}

export function usePast(robot: RobotState, api: Api): PastView {
  const [choice, choose] = useState(choiceInAddress);
  const { span, time, middle } = choice;
  useEffect(() => {
    // The page's own changes of the address are not trusted events.
    const follow = ({ isTrusted }: Event): void => void (isTrusted && choose(choiceInAddress()));
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, []);
  useEffect(() => {
    const query = { at: time === undefined ? '' : iso(time), span: span === USUAL_SPAN ? '' : span };
    const timer = setTimeout(() => changeQuery(query), REST_MS);
    return () => clearTimeout(timer);
  }, [time, span]);

  const key = `${span} ${middle}`;
  const ms = SPANS.get(span)?.ms ?? 0;
  const [held, hold] = useState<{ key?: string; isOff?: boolean }>({});
  // A period that moved on would move under the slider.
  const isHeld = held.isOff === true || (time !== undefined && held.key === key);
  const { value, problem } = usePolled(
    isHeld ? undefined : async () => ({ key, ...(await loadPeriod(robot, api, ms, middle)) }),
    key,
    time === undefined ? Math.max(POLL.leastMs, ms / POLL.perSpan) : undefined,
  );
  const isOff = isHistoryOff(problem);
  useEffect(() => hold({ key: value?.key, isOff }), [value?.key, isOff]);

  const period = isOff ? undefined : value;
  const shownTime = isOff ? undefined : time;
  const rough = shownTime === undefined || value?.key !== key ? undefined : period?.past.at(shownTime);
  const exact = useExactPose(robot.id, api, shownTime, rough);
  const isInPeriod = (time: number): boolean => value?.key === key && time >= value.since && time <= value.until;
  return {
    period,
    problem: isOff ? undefined : problem,
    isOff,
    span,
    time: shownTime,
    moment: rough && exact ? { ...rough, ...planarOf(exact, rough.alignment), exact } : rough,
    go: (time) => choose({ span, time, middle: time !== undefined && isInPeriod(time) ? middle : time }),
    setSpan: (span) => choose({ span, time, middle: time }),
  };
}
