// Commands on their way to a worker. A buffer costs more to hand over than a small frame costs to decode, so the
// frames of all sessions share one.
import { ENCODINGS } from '../protocol/wire.js';
import { type Bundle, bundle, unbundle } from './bundle.js';
import type { Batch, Command } from './commands.js';

/** The session's key, then for each frame its encoding, and its sender's id, encoding and stream. */
type PackedBatch = (number | string | undefined)[];

export interface Mail {
  commands: (Exclude<Command, { type: 'batch' }> | PackedBatch)[];
  frames: Bundle;
}

export function packMail(commands: Command[]): Mail {
  const frames: Buffer[] = [];
  const packed = commands.map((command) => {
    if (command.type !== 'batch') return command;
    const { key, batch } = command;
    const fields: PackedBatch = [key];
    for (const [i, { id, encoding, stream }] of batch.senders.entries()) {
      frames.push(batch.frames[i]);
      fields.push(ENCODINGS.indexOf(batch.encodings[i]), id, ENCODINGS.indexOf(encoding), stream);
    }
    return fields;
  });
  return { commands: packed, frames: bundle(frames) };
}

export function unpackMail(mail: Mail): Command[] {
  const frames = unbundle(mail.frames);
  let next = 0;
  return mail.commands.map((command) => {
    if (!Array.isArray(command)) return command;
    const numbers = command as number[];
    const batch: Batch = { frames: [], encodings: [], senders: [] };
    for (let at = 1; at < command.length; at += 4) {
      batch.frames.push(frames[next++]);
      batch.encodings.push(ENCODINGS[numbers[at]]);
      batch.senders.push({
        id: numbers[at + 1],
        encoding: ENCODINGS[numbers[at + 2]],
        stream: command[at + 3] as string | undefined,
      });
    }
    return { type: 'batch', key: numbers[0], batch };
  });
}
