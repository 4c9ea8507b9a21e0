// The metrics that are read off the sessions' health at each scrape.
import { Counter, Gauge, Registry } from 'prom-client';
import {
  DROP_REASONS,
  type DropReason,
  HealthSchema,
  type SensorHealth,
  SensorStateSchema,
} from '../protocol/health.js';
import type { SessionState } from '../protocol/rest.js';

type Sample = [labels: Record<string, string>, value: number | null];

interface Family {
  /** Counters end in _total. */
  name: string;
  help: string;
  labels: string[];
  samples(state: SessionState): Sample[];
}

const ofSession = (name: string, help: string, read: (state: SessionState) => number | null): Family => ({
  name: `mins_session_${name}`,
  help,
  labels: [],
  samples: (state) => [[{}, read(state)]],
});

const ofSensor = (
  name: string,
  help: string,
  field: Exclude<keyof SensorHealth, 'type' | 'state' | 'dropped' | 'weak' | 'clipped'>,
): Family => ({
  name: `mins_sensor_${name}`,
  help,
  labels: ['sensor'],
  samples: ({ health }) => Object.entries(health.sensors).map(([sensor, record]) => [{ sensor }, record[field]]),
});

const FAMILIES: Family[] = [
  {
    name: 'mins_session_status',
    help: "1 for the session's status, 0 for the others.",
    labels: ['status'],
    samples: ({ health }) =>
      HealthSchema.properties.status.enum.map((status) => [{ status }, +(health.status === status)]),
  },
  ofSession('aligned', '1 once the frame is enu.', ({ health }) => +(health.frame === 'enu')),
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
    labels: ['sensor', 'code'],
    samples: ({ health }) => health.diagnoses.map(({ sensor = '', code }) => [{ sensor, code }, 1]),
  },
  {
    name: 'mins_sensor_state',
    help: "1 for the sensor's state, 0 for the others.",
    labels: ['sensor', 'state'],
    samples: ({ health }) =>
      Object.entries(health.sensors).flatMap(([sensor, record]) =>
        SensorStateSchema.enum.map((state): Sample => [{ sensor, state }, +(record.state === state)]),
      ),
  },
  {
    name: 'mins_sensor_clipped_total',
    help: "Samples at the end of the IMU's range.",
    labels: ['sensor'],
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
    labels: ['sensor', 'reason'],
    // Zeros too: Prometheus sees no increase in a counter's first sample.
    samples: ({ health }) =>
      Object.entries(health.sensors).flatMap(([sensor, { dropped }]) =>
        Object.keys(DROP_REASONS).map((reason): Sample => [{ sensor, reason }, dropped[reason as DropReason] ?? 0]),
      ),
  },
];

/** A registry of its own for each scrape, so that no series outlives its session. */
export function sessionRegistry(states: SessionState[]): Registry {
  const registry = new Registry();
  for (const family of FAMILIES) {
    const { name, help, labels } = family;
    const options = { name, help, labelNames: ['session', ...labels], registers: [registry] };
    const metric = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
    for (const state of states) {
      for (const [more, value] of family.samples(state)) {
        if (value !== null) metric.inc({ session: state.id, ...more }, value);
      }
    }
  }
  return registry;
}
