// The time slider below a robot's map, with what happened when, and the downloads of the track.
import type { VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import type { TrackFileFormat } from '../../protocol/history.js';
import { isOpen } from '../data/actions.js';
import { CONDITIONS } from '../data/condition.js';
import { iso, type Period } from '../data/past-loading.js';
import type { RobotState } from '../data/robot.js';
import { toneOfEvent } from './events.js';
import { clockTime, figure, fixed, length, localDateTime } from './format.js';
import { useLink } from './hooks.js';
import { Refusal, Status } from './parts.js';
import { save } from './save.js';
import { type PastView, SPANS } from './use-past.js';

/** An arrow key goes a second in a period of 10 minutes. */
const STEPS = 600;
/** Marks that are nearer together than one of these parts of the slider are drawn as one. */
const MARK_PLACES = 200;
const FORMATS: Record<TrackFileFormat, string> = { csv: 'CSV', tum: 'TUM', geojson: 'GeoJSON', gpx: 'GPX', kml: 'KML' };
const ON_EARTH: TrackFileFormat[] = ['geojson', 'gpx', 'kml'];

function Rail({ period: { past, since, until } }: { period: Period }): VNode {
  const share = (time: number): number => Math.min(Math.max((time - since) / Math.max(until - since, 1), 0), 1);
  const marks = new Map(
    past.events.map(({ time, event }) => {
      const mark = { place: Math.round(share(time) * MARK_PLACES), tone: toneOfEvent(event) };
      return [`${mark.place} ${mark.tone}`, mark];
    }),
  );
  return (
    <div class="rail" aria-hidden="true">
      {past.bands.map((band) => (
        <span
          key={band}
          class={`band ${CONDITIONS[band.status].tone}`}
          style={{ left: `${100 * share(band.since)}%`, right: `${100 - 100 * share(band.until)}%` }}
        />
      ))}
      {[...marks].map(([key, { place, tone }]) => (
        <span key={key} class={`mark ${tone}`} style={{ left: `${(100 * place) / MARK_PLACES}%` }} />
      ))}
    </div>
  );
}

function Slider({ period, time, go }: PastView & { period: Period }): VNode {
  const { since, until, isLatest } = period;
  const step = Math.max(until - since, 1) / STEPS;
  const rail = useMemo(() => <Rail period={period} />, [period]);
  return (
    <div class="slider">
      {rail}
      <input
        type="range"
        aria-label="Time"
        aria-valuetext={time === undefined ? 'Latest' : clockTime(time)}
        max={STEPS}
        value={time === undefined ? STEPS : Math.round((time - since) / step)}
        onInput={({ currentTarget: { valueAsNumber: steps } }) =>
          go(steps === STEPS && isLatest ? undefined : Math.round(since + steps * step))
        }
      />
    </div>
  );
}

function TimeField({ time, go }: Pick<PastView, 'time' | 'go'>): VNode {
  const field = useRef<HTMLInputElement>(null);
  // What its user is typing stays.
  useLayoutEffect(() => {
    if (field.current && field.current !== document.activeElement && time !== undefined)
      field.current.value = localDateTime(time);
  });
  const onChange = (): void => {
    const typed = Date.parse(field.current?.value ?? '');
    if (typed > 0) go(typed);
  };
  return (
    <input
      ref={field}
      type="datetime-local"
      step={1}
      max="9999-12-31T23:59"
      aria-label="Go to a time"
      onChange={onChange}
    />
  );
}

/** What is known of the robot at the slider's time. */
function Reading({ moment, time, period }: PastView): VNode {
  if (time === undefined) {
    const hasTrack = period && period.past.track.poses.length > 0;
    return (
      <span class="muted">{hasTrack ? 'Move the slider to see where it was.' : period && 'No pose is kept.'}</span>
    );
  }
  if (!moment) return <span class="muted">No pose is kept from this time.</span>;
  const { position, frame, velocity, status } = moment.exact ?? moment.pose;
  if (moment.isGap) return <span>No pose then. This is its last, of {clockTime(Date.parse(moment.pose.date))}.</span>;
  const [x, y] = moment.alignment ? position : [moment.x, moment.y];
  return (
    <>
      <Status condition={status} />
      <span>
        {fixed(x, 2)}, {fixed(y, 2)} m <span class="muted">{frame}</span>
      </span>
      <span>{figure(Math.hypot(...velocity))} m/s</span>
    </>
  );
}

function Downloads({ id, period }: { id: string; period: Period }): VNode {
  const { actions, api } = useLink();
  const range = { since: iso(period.since), until: iso(period.until) };
  const name = `${id}-${localDateTime(period.since).replaceAll(':', '')}`;
  const isOnEarth = period.past.track.poses.some(({ geodetic }) => geodetic);
  const formats = (Object.keys(FORMATS) as TrackFileFormat[]).filter((each) => isOnEarth || !ON_EARTH.includes(each));
  return (
    <div class="downloads" role="group" aria-label="Download the track">
      <span class="muted">Download</span>
      {formats.map((format) => {
        const job = {
          key: `${id} track ${format}`,
          words: { pending: `Fetching the track of ${id}`, failed: `Could not fetch the track of ${id}` },
          send: async () => save(await api.trackFile(id, { ...range, format }), `${name}.${format}`),
        };
        return (
          <button key={format} aria-disabled={isOpen(actions.get(job.key))} onClick={() => actions.start(job)}>
            {FORMATS[format]}
          </button>
        );
      })}
    </div>
  );
}

export function Timeline({ robot: { id, isSending }, view }: { robot: RobotState; view: PastView }): VNode {
  const { period, time, go } = view;
  if (view.isOff) return <p class="timeline muted">This server keeps no history, so there is no past to show.</p>;
  const times = period?.past.events.map((each) => each.time) ?? [];
  const [earlier, later] = [times.findLast((t) => t < (time ?? Infinity)), times.find((t) => t > (time ?? Infinity))];
  const track = period?.past.track;
  return (
    <div class="timeline" role="group" aria-label="Past">
      <div class="time-tools">
        <button
          aria-label="Previous event"
          title="Previous event"
          aria-disabled={!earlier}
          onClick={() => earlier && go(earlier)}
        >
          ‹
        </button>
        <button aria-label="Next event" title="Next event" aria-disabled={!later} onClick={() => later && go(later)}>
          ›
        </button>
        <TimeField time={time ?? period?.until} go={go} />
        <select
          aria-label="Period"
          value={view.span}
          onChange={({ currentTarget }) => view.setSpan(currentTarget.value)}
        >
          {[...SPANS].map(([name, { label }]) => (
            <option key={name} value={name}>
              {label}
            </option>
          ))}
        </select>
        <button
          class={time === undefined ? undefined : 'primary'}
          aria-pressed={time === undefined}
          onClick={() => go()}
        >
          {isSending ? 'Live' : 'Latest'}
        </button>
      </div>
      {period && track && (
        <>
          <Slider {...view} period={period} />
          <p class="time-axis muted">
            <time>{clockTime(period.since)}</time>
            <b>{track.distance < 0.05 ? '0 m' : length(track.distance)} driven</b>
            <time>{clockTime(period.until)}</time>
          </p>
          <p class="reading">
            <Reading {...view} />
          </p>
          {track.truncated && <p class="warn-note">The oldest part is left out. Choose a shorter period.</p>}
          {!!track.damaged && <p class="warn-note">A part of this period is damaged in the store, and left out.</p>}
          {track.poses.length > 0 && <Downloads id={id} period={period} />}
        </>
      )}
      <Refusal problem={view.problem} />
    </div>
  );
}
