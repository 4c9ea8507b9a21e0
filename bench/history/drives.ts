// Simulated robots whose estimators write a history, without a server.
import { Estimator, type Packet, type RigInput } from '#src/estimator/index.js';
import { type Block, EVERYTHING } from '#src/fleet/history/block.js';
import { contentOf } from '#src/fleet/history/block-reader.js';
import { BlockWriter } from '#src/fleet/history/block-writer.js';
import { BLOCK, HistoryWriter } from '#src/fleet/history/history-writer.js';
import { blankRow, copyRow, type Row } from '#src/fleet/history/row.js';
import { walk } from '#src/fleet/history/walk.js';
import { simulate, type SimulationOptions } from '#src/simulator/index.js';
import { equip, type Kind } from '../robots.js';

export interface Drive {
  rig: RigInput;
  packets: Packet[];
}

export function prepareDrive(kinds: Kind[], options: Omit<SimulationOptions, 'rig'>): Drive {
  const { sensors, behaviour } = equip({ kinds });
  const rig = { origin: { lat: 37.72, lon: -122.47, alt: 31.6 }, sensors };
  const simulation = simulate({ rig, sensors: behaviour, ...options });
  const packets = Array.from(simulation.packets(), ({ packet }) => packet);
  return { rig: { ...rig, initialState: simulation.initialState() }, packets };
}

export const SESSION = 'day';

/** @param onPose what is done for each pose, in place of the history */
export function runDrive({ rig, packets }: Drive, onPose?: (estimator: Estimator) => unknown): Block[] {
  const writer = new HistoryWriter(SESSION, { firstKey: 0 });
  const estimator: Estimator = new Estimator(rig, {
    onPose: () => (onPose ? onPose(estimator) : writer.addPose(estimator)),
    onEvent: (event) => writer.addEvent(event),
  });
  for (const packet of packets) estimator.push(packet);
  return writer.tail.blocks;
}

export const rowsOf = (blocks: Block[]): Row[] =>
  Array.from(walk(blocks.map((block) => contentOf(SESSION, block)) as Uint8Array[], EVERYTHING), ({ row }) =>
    copyRow(row, blankRow()),
  );

/** The blocks of a robot that has driven these rows there and back for so many seconds, up to now. */
export function repeated(rows: Row[], seconds: number): Block[] {
  const start = Date.now() - 1000 * seconds;
  const blocks: Block[] = [];
  let [writer, before] = [BlockWriter.begin(start), undefined as Row | undefined];
  for (let [t, k, step] = [0, 0, 1]; t < seconds; k += step) {
    const row = { ...rows[k], t, date: start + Math.round(1000 * t) };
    if (writer.summary.bytes >= BLOCK.bytes) {
      blocks.push(writer.snapshot(SESSION));
      writer = BlockWriter.begin(row.date);
    }
    writer.addRow(row, before);
    before = row;
    if (!rows[k + step]) step = -step;
    t += Math.abs(rows[k + step].t - rows[k].t);
  }
  return [...blocks, writer.snapshot(SESSION)];
}
