import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { Api } from '../data/api.js';
import { keyOfWorld } from '../data/past.js';
import { readPointCloud } from '../data/point-cloud.js';
import type { RobotState } from '../data/robot.js';
import { Cloud } from '../map/cloud.js';
import { ellipseOf } from '../map/geometry.js';
import type { Scene } from '../map/live-map.js';
import { MapView } from '../map/map-view.js';
import { Events } from './events.js';
import { clockTime, count, fixed } from './format.js';
import { usePolled } from './hooks.js';
import { Card, Refusal } from './parts.js';
import { usePoseTool } from './pose-tool.js';
import { MapProblem, useStoredMap } from './stored-map.js';
import { Timeline } from './timeline.js';
import { type PastView, usePast } from './use-past.js';

const POLL_MS = 3000;
/** Metres above the robot at which the map is cut. The last shows all. */
const CUTS = [0.5, 1, 2, 3, 5, 10, 20, Infinity];

interface Props {
  robot: RobotState;
  api: Api;
  mayChange: boolean;
}

/** The robot at the slider's time, and its way in the frame that it was in then. */
function usePastScene({ period, time, moment }: PastView): Scene {
  const world = moment && keyOfWorld(moment.world);
  const paths = useMemo(() => {
    if (!period || !moment) return [];
    const driven = [...period.past.pathIn(moment.world, time), moment.x, moment.y];
    return [
      { points: period.past.pathIn(moment.world), past: 'whole' as const },
      { points: driven, past: 'driven' as const },
    ];
  }, [period, time, moment?.x, moment?.y]);
  const ellipse = moment?.exact && ellipseOf(moment.exact.covariance);
  if (ellipse) ellipse.angle += moment.alignment?.angle ?? 0;
  return { subject: `past ${world}`, robots: [], paths, past: moment && { ...moment, ellipse }, isOwnFrame: true };
}

function RobotMap({ robot, api, mayChange, view }: Props & { view: PastView }): VNode {
  const { epoch, map, home, trails } = robot;
  // Until it has found its place, its pose cannot be drawn with its stored map, or with its trail from before a reset.
  const hasTwoFrames = home !== undefined && robot.fix !== undefined && robot.fix.placement.sheet !== home;
  const [prefersLocal, preferLocal] = useState(false);
  const isAtHome = home !== undefined && !(hasTwoFrames && prefersLocal);
  const isInMap = isAtHome && map !== undefined;
  const fix = isAtHome && hasTwoFrames ? undefined : robot.fix;
  const leftTrail = fix ? undefined : home ? trails.on(home) : trails.present;
  const { time, moment } = view;
  const isPast = time !== undefined;
  const pastScene = usePastScene(view);
  const stored = useStoredMap(api, moment?.world.map ?? map?.name, [robot.health?.map?.hash]);
  const tool = usePoseTool(robot, api, mayChange && isInMap ? stored.info : undefined);

  const [cut, setCut] = useState(CUTS.indexOf(2));
  const types = Object.values(robot.health?.sensors ?? {}).map(({ type }) => type);
  const [hasLidar, hasLaser] = [types.includes('lidar'), types.includes('laser')];
  const load = async (): Promise<{ epoch: number; points: Float32Array }> => ({
    epoch,
    points: readPointCloud(await api.map(robot.id)),
  });
  const isThere = (hasLidar || hasLaser) && fix !== undefined;
  const { value, problem } = usePolled(
    isThere && !robot.isIdle ? load : undefined,
    epoch,
    robot.isSending ? POLL_MS : undefined,
  );
  const points = isThere && value?.epoch === epoch ? value.points : undefined;
  const cloud = useMemo(() => points && new Cloud(points, (fix?.pose.position[2] ?? 0) + CUTS[cut]), [points, cut]);
  const cutLabel = CUTS[cut] < Infinity ? `Up to ${CUTS[cut]} m above the robot` : 'All heights';

  const liveScene = {
    subject: isAtHome ? home : undefined,
    robots: fix ? [robot] : [],
    paths: leftTrail && [leftTrail],
    isOwnFrame: true,
    plan: isInMap ? stored.plan : undefined,
    cloud,
    ...tool.scene,
  };
  const liveHasNorth = isAtHome ? !isInMap : fix?.pose.frame === 'enu';

  return (
    <Card
      title={map ? 'Map' : hasLidar ? 'LiDAR map' : hasLaser ? 'Laser map' : 'Path'}
      note={isPast ? `Past, not live: ${clockTime(time)}` : points && `${count(points.length / 3)} points`}
      class={isPast ? 'in-past' : undefined}
    >
      <Refusal problem={isThere ? problem : undefined} />
      <div inert={isPast}>{tool.bar}</div>
      <MapView
        scene={isPast ? { ...pastScene, plan: moment?.world.map ? stored.plan : undefined } : liveScene}
        label={`Map of ${robot.id}`}
        hasNorth={isPast ? moment?.world.frame === 'enu' : liveHasNorth}
      >
        {isPast ? null : tool.scene?.placer ? (
          <p class="map-note prompt">Press where it is, and drag the way it faces.</p>
        ) : (
          <>
            {hasTwoFrames && (
              <div class="segments" role="group" aria-label="Frame">
                <button aria-pressed={isAtHome} onClick={() => preferLocal(false)}>
                  {home.name}
                </button>
                <button aria-pressed={!isAtHome} onClick={() => preferLocal(true)}>
                  Local frame
                </button>
              </div>
            )}
            {!fix && (
              <p class="map-note">
                {robot.fix ? `Its place ${map ? 'in this map' : 'at this site'} is unknown.` : 'It has no pose yet.'}
              </p>
            )}
          </>
        )}
        {isInMap && <MapProblem {...stored} />}
      </MapView>
      {points && (
        <footer class="cloud-tools muted" inert={isPast}>
          <label>
            <input
              type="range"
              max={CUTS.length - 1}
              value={cut}
              onInput={({ currentTarget }) => setCut(currentTarget.valueAsNumber)}
            />
            {cutLabel}
          </label>
          {cloud?.heights && (
            <span>
              z {fixed(cloud.heights[0], 1)} <span class="ramp" /> {fixed(cloud.heights[1], 1)} m
            </span>
          )}
        </footer>
      )}
      <Timeline robot={robot} view={view} />
    </Card>
  );
}

/** Both follow the time slider. The rest of a robot's page is always live. */
export function MapAndEvents(props: Props): VNode {
  const view = usePast(props.robot, props.api);
  return (
    <>
      <RobotMap {...props} view={view} />
      <Events robot={props.robot} view={view} />
    </>
  );
}
