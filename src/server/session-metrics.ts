// The metrics that are read off the sessions' health at each scrape.
import { inSlices } from '../fleet/common/slices.js';
import {
  DROP_REASONS,
  type DropReason,
  HealthSchema,
  MapHealthSchema,
  type SensorHealth,
  SensorStateSchema,
} from '../protocol/health.js';
import type { SessionState } from '../protocol/rest.js';

type Sample = [labels: Record<string, string>, value: number | null];

interface Family {
  /** Counters end in _total. */
  name: string;
  help: string;
  samples(state: SessionState): Sample[];
}

const ofSession = (name: string, help: string, read: (state: SessionState) => number | null): Family => ({
  name: `mins_session_${name}`,
  help,
  samples: (state) => [[{}, read(state)]],
});

const ofSensor = (
  name: string,
  help: string,
  field: Exclude<keyof SensorHealth, 'type' | 'state' | 'dropped' | 'weak' | 'clipped'>,
): Family => ({
  name: `mins_sensor_${name}`,
  help,
  samples: ({ health }) => Object.entries(health.sensors).map(([sensor, record]) => [{ sensor }, record[field]]),
});

/** The horizontal sigma is that of the worst direction: the longer axis of the error ellipse. */
function positionSigmas({ pose }: SessionState): Sample[] {
  if (!pose) return [];
  const { frame, covariance } = pose;
  const [xx, xy, yy, zz] = [covariance[0], covariance[1], covariance[7], covariance[14]];
  return [
    [{ frame, axis: 'horizontal' }, Math.sqrt((xx + yy) / 2 + Math.hypot((xx - yy) / 2, xy))],
    [{ frame, axis: 'vertical' }, Math.sqrt(zz)],
  ];
}

const FAMILIES: Family[] = [
  {
    name: 'mins_session_status',
    help: "1 for the session's status, 0 for the others.",
    samples: ({ health }) =>
      HealthSchema.properties.status.enum.map((status) => [{ status }, +(health.status === status)]),
  },
  ofSession('aligned', '1 once the frame is enu or map.', ({ health }) => +(health.frame !== 'local')),
  {
    name: 'mins_session_position_sigma_meters',
    help: "The standard deviation of the position in the pose's frame.",
    samples: positionSigmas,
  },
  {
    name: 'mins_session_map_state',
    help: "1 for the session's state in its map, 0 for the others.",
    samples: ({ health: { map } }) =>
      map
        ? MapHealthSchema.properties.state.enum.map((state) => [{ map: map.name, state }, +(map.state === state)])
        : [],
  },
  ofSession(
    'map_fit_ratio',
    "The share of the latest scan's points that lie on the map.",
    ({ health }) => health.map?.fit ?? null,
  ),
  ofSession('time_seconds', 'Stamp of the newest IMU sample.', ({ health }) => health.t),
  ofSession(
    'resets_total',
    'Times that the estimate was started again or made to jump.',
    ({ health }) => health.resets,
  ),
  ofSession('bad_packets_total', 'Packets and frames that were refused.', ({ badPackets }) => badPackets),
  ofSession('sockets', 'Open ingest sockets.', ({ sockets }) => sockets),
  {
    name: 'mins_session_diagnosis',
    help: 'Present, as 1, while the diagnosis stands.',
    samples: ({ health }) => health.diagnoses.map(({ sensor = '', code }) => [{ sensor, code }, 1]),
  },
  {
    name: 'mins_sensor_state',
    help: "1 for the sensor's state, 0 for the others.",
    samples: ({ health }) =>
      Object.entries(health.sensors).flatMap(([sensor, record]) =>
        SensorStateSchema.enum.map((state): Sample => [{ sensor, state }, +(record.state === state)]),
      ),
  },
  {
    name: 'mins_sensor_clipped_total',
    help: "Samples at the end of the IMU's range.",
    samples: ({ health }) =>
      Object.entries(health.sensors).map(([sensor, { clipped = null }]) => [{ sensor }, clipped]),
  },
  ofSensor('rate_hertz', 'Packets a second of robot time.', 'rate'),
  ofSensor('delay_seconds', 'How far packets lag the IMU when they arrive.', 'delay'),
  ofSensor('received_total', 'Valid packets.', 'received'),
  ofSensor('fused_total', 'Packets that went into the estimate.', 'fused'),
  ofSensor('waiting', 'Packets held for later.', 'waiting'),
  ofSensor('innovation_ratio', 'Normalised innovation squared for each degree of freedom; 1 is ideal.', 'innovation'),
  ofSensor('noise_scale', 'The factor by which the stated noise is being raised.', 'noiseScale'),
  ofSensor('last_fused_seconds', 'IMU time of the newest measurement that was fused.', 'lastFused'),
  {
    name: 'mins_sensor_dropped_total',
    help: 'Packets not used, by reason.',
    // Zeros too: Prometheus sees no increase in a counter's first sample.
    samples: ({ health }) =>
      Object.entries(health.sensors).flatMap(([sensor, { dropped }]) =>
        Object.keys(DROP_REASONS).map((reason): Sample => [{ sensor, reason }, dropped[reason as DropReason] ?? 0]),
      ),
  },
];

/** Labels need no escaping: they are valid names, or words of our own. */
function linesOf(family: Family, state: SessionState): string {
  let lines = '';
  for (const [labels, value] of family.samples(state)) {
    const more = Object.entries(labels).map(([label, text]) => `,${label}="${text}"`);
    if (value !== null) lines += `${family.name}{session="${state.id}"${more.join('')}} ${value}\n`;
  }
  return lines;
}

/** The exposition text in slices. prom-client would build it in one piece, which for a large fleet takes seconds. */
export async function* sessionMetrics(states: SessionState[]): AsyncGenerator<string> {
  for (const family of FAMILIES) {
    const { name, help } = family;
    yield `\n# HELP ${name} ${help}\n# TYPE ${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}\n`;
    for await (const slice of inSlices(states)) yield slice.map((state) => linesOf(family, state)).join('');
  }
}
