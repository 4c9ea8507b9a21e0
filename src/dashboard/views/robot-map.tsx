import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { Api } from '../data/api.js';
import { readPointCloud } from '../data/point-cloud.js';
import type { RobotState } from '../data/robot.js';
import { Cloud } from '../map/cloud.js';
import { MapView } from '../map/map-view.js';
import { count, fixed } from './format.js';
import { usePolled } from './hooks.js';
import { Card, Refusal } from './parts.js';

const POLL_MS = 3000;
/** Metres above the robot at which the map is cut. The last shows all. */
const CUTS = [0.5, 1, 2, 3, 5, 10, 20, Infinity];

export function RobotMap({ robot, api }: { robot: RobotState; api: Api }): VNode {
  const { fix, epoch } = robot;
  const [cut, setCut] = useState(CUTS.indexOf(2));
  const hasLidar = Object.values(robot.health?.sensors ?? {}).some(({ type }) => type === 'lidar');
  const load = async (): Promise<{ epoch: number; points: Float32Array }> => ({
    epoch,
    points: readPointCloud(await api.map(robot.id)),
  });
  const isThere = hasLidar && fix !== undefined;
  const { value, problem } = usePolled(
    isThere && !robot.isIdle ? load : undefined,
    epoch,
    robot.isSending ? POLL_MS : undefined,
  );
  const points = isThere && value?.epoch === epoch ? value.points : undefined;
  const cloud = useMemo(() => points && new Cloud(points, (fix?.pose.position[2] ?? 0) + CUTS[cut]), [points, cut]);
  const cutLabel = CUTS[cut] < Infinity ? `Up to ${CUTS[cut]} m above the robot` : 'All heights';

  return (
    <Card title={hasLidar ? 'LiDAR map' : 'Path'} note={points && `${count(points.length / 3)} points`}>
      <Refusal problem={isThere ? problem : undefined} />
      <MapView
        scene={{ subject: epoch, robots: [robot], isOwnFrame: true, cloud }}
        label={`Map of ${robot.id}`}
        hasNorth={fix?.pose.frame === 'enu'}
      >
        {!fix && <p class="map-note">It has no pose yet.</p>}
      </MapView>
      {points && (
        <footer class="cloud-tools muted">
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
    </Card>
  );
}
