// The memory of an hour's track, and the cost of writing it in each format.
import { PoseTrack } from '#src/offline/pose-track.js';
import { TRACK_FORMATS } from '#src/recordings/exports/formats.js';

const [RATE, SECONDS] = [200, 3600];
/** A circle, in metres and m/s. */
const [RADIUS, SPEED] = [200, 10];
const ORIGIN = { lat: 48, lon: 11, alt: 500, yaw: 0 };

export function measureTrack(): void {
  const before = process.memoryUsage().arrayBuffers;
  const track = new PoseTrack();
  const covariance = Array.from({ length: 36 }, (_, i) => (i % 7 === 0 ? 0.01 : 0));
  for (let k = 0; k < RATE * SECONDS; k++) {
    const angle = (SPEED * k) / RATE / RADIUS;
    const [sin, cos] = [Math.sin(angle), Math.cos(angle)];
    track.add(
      {
        t: 1.7e9 + k / RATE,
        position: [RADIUS * sin, -RADIUS * cos, 0],
        orientation: [0, 0, Math.sin(angle / 2), Math.cos(angle / 2)],
        velocity: [SPEED * cos, SPEED * sin, 0],
        covariance,
        frame: 'enu',
        status: 'tracking',
      },
      ORIGIN,
    );
  }
  console.log(`${track.length} poses take ${((process.memoryUsage().arrayBuffers - before) / 1e6).toFixed(0)} MB`);
  for (const format of Object.values(TRACK_FORMATS)) {
    const start = process.cpuUsage();
    let bytes = 0;
    for (const line of format.lines(track.entries(), {})) bytes += Buffer.byteLength(line) + 1;
    const seconds = process.cpuUsage(start).user / 1e6;
    console.log(`${format.title}: ${(bytes / 1e6).toFixed(1)} MB in ${seconds.toFixed(1)} s of CPU`);
  }
}
