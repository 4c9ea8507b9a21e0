// Commands on their way to a worker. A buffer costs more to hand over than a small frame costs to decode, so the
// frames of all sessions share one.
import { ENCODINGS } from '../protocol/wire.js';
import { type Bundle, bundle, unbundle } from './bundle.js';
import type { Batch, Command } from './commands.js';

/** The session's key, then for each frame its encoding, its sender's id and its sender's encoding. */
type PackedBatch = number[];

export interface Mail {
  commands: (Exclude<Command, { type: 'batch' }> | PackedBatch)[];
  frames: Bundle;
}

export function packMail(commands: Command[]): Mail {
  const frames: Buffer[] = [];
  const packed = commands.map((command) => {
    if (command.type !== 'batch') return command;
    const { key, batch } = command;
    const numbers = [key];
    for (const [i, { id, encoding }] of batch.senders.entries()) {
      frames.push(batch.frames[i]);
      numbers.push(ENCODINGS.indexOf(batch.encodings[i]), id, ENCODINGS.indexOf(encoding));
    }
    return numbers;
  });
  return { commands: packed, frames: bundle(frames) };
}

export function unpackMail(mail: Mail): Command[] {
  const frames = unbundle(mail.frames);
  let next = 0;
  return mail.commands.map((command) => {
    if (!Array.isArray(command)) return command;
    const batch: Batch = { frames: [], encodings: [], senders: [] };
    for (let at = 1; at < command.length; at += 3) {
      batch.frames.push(frames[next++]);
      batch.encodings.push(ENCODINGS[command[at]]);
      batch.senders.push({ id: command[at + 1], encoding: ENCODINGS[command[at + 2]] });
    }
    return { type: 'batch', key: command[0], batch };
  });
}
