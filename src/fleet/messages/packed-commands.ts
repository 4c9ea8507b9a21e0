// Commands for a worker. The batches of all sessions share one flat buffer, and only the rare commands are cloned.
import { ENCODINGS } from '../../protocol/wire.js';
import { FlatReader, FlatWriter } from './flat.js';
import type { Batch, WorkerCommand } from './types.js';

/** The buffer has a record for each command, so that batches and cloned commands keep their order. */
export type PackedCommands = [flat: ArrayBuffer, ...cloned: WorkerCommand[]];

const [BATCH, CLONED] = [1, 2];

const writer = new FlatWriter();

function writeBatch(batch: Batch): void {
  writer.count(batch.length);
  for (const { bytes, encoding, sender } of batch) {
    writer.bytes(bytes);
    writer.count(ENCODINGS.indexOf(encoding));
    writer.count(sender.id);
    writer.count(ENCODINGS.indexOf(sender.encoding));
    writer.count(sender.stream === undefined ? 0 : 1);
    if (sender.stream !== undefined) writer.text(sender.stream);
  }
}

function readBatch(reader: FlatReader): Batch {
  const batch: Batch = [];
  for (let left = reader.count(); left > 0; left--) {
    const bytes = reader.bytes();
    const encoding = ENCODINGS[reader.count()];
    const sender = {
      id: reader.count(),
      encoding: ENCODINGS[reader.count()],
      stream: reader.count() === 0 ? undefined : reader.text(),
    };
    batch.push({ bytes, encoding, sender });
  }
  return batch;
}

export function packCommands(commands: WorkerCommand[]): PackedCommands {
  const cloned: WorkerCommand[] = [];
  for (const command of commands) {
    writer.count(command.type === 'batch' ? BATCH : CLONED);
    if (command.type === 'batch') {
      writer.count(command.key);
      writeBatch(command.batch);
    } else cloned.push(command);
  }
  return [writer.take(), ...cloned];
}

export function unpackCommands(message: PackedCommands): WorkerCommand[] {
  const reader = new FlatReader(message[0]);
  const commands: WorkerCommand[] = [];
  for (let tag, next = 1; (tag = reader.tag());) {
    if (tag === BATCH) commands.push({ type: 'batch', key: reader.count(), batch: readBatch(reader) });
    else commands.push(message[next++] as WorkerCommand);
  }
  return commands;
}
