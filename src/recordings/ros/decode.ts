// From a message's bytes to an object, for bags and live robots alike.
import { parse } from '@foxglove/rosmsg';
import { MessageReader as Ros1Reader } from '@foxglove/rosmsg-serialization';
import { MessageReader as CdrReader } from '@foxglove/rosmsg2-serialization';
import { InputError, quote } from '../../protocol/input-error.js';
import { type Definitions, standardDefinitions } from './definitions.js';
import { plainType } from './type-names.js';

export interface Channel {
  type: string;
  /** ros1, cdr or json. */
  encoding: string;
  schemaEncoding?: string;
  schema?: string;
}

const causeOf = (error: unknown): string => quote((error as Error).message.split('\n')[0]);

function definitionsOf({ type, encoding, schemaEncoding, schema }: Channel): Definitions {
  const ros2 = encoding === 'cdr';
  if (schema?.trim() && (!schemaEncoding || /^ros[12]msg$/.test(schemaEncoding))) {
    const definitions = parse(schema, { ros2 });
    // The ROS 1 reader compiles these names into code.
    const names = definitions.flatMap(({ name = '', definitions: fields }) => [name, ...fields.map((f) => f.name)]);
    if (names.some((name) => /[^\w/]/.test(name))) throw new Error('a name is not valid');
    return definitions;
  }
  const standard = standardDefinitions(plainType(type), ros2);
  if (!standard) throw new Error('it is no standard type, and comes without a .msg text');
  return standard;
}

function readerOf(channel: Channel): (bytes: Uint8Array) => unknown {
  const { type, encoding } = channel;
  if (encoding === 'json') return (bytes) => JSON.parse(new TextDecoder().decode(bytes)) as unknown;
  if (encoding !== 'ros1' && encoding !== 'cdr')
    throw new InputError('bad_recording', type, `is encoded as ${quote(encoding)}`, 'Use ros1, cdr or json.');
  try {
    const reader = new (encoding === 'cdr' ? CdrReader : Ros1Reader)(definitionsOf(channel));
    // It reads a copy, since in a view a wrong length would reach into the neighbouring messages.
    return (bytes) => reader.readMessage(new Uint8Array(bytes));
  } catch (error) {
    const problem = `has no usable definition: ${causeOf(error)}`;
    throw new InputError('bad_recording', type, problem, 'Publish the data as a standard ROS message.');
  }
}

/** Throws an InputError, and so does the decoder for a bad message. */
export function decoderFor(channel: Channel): (bytes: Uint8Array) => unknown {
  const read = readerOf(channel);
  return (bytes) => {
    try {
      return read(bytes);
    } catch (error) {
      const problem = `is no valid ${plainType(channel.type)}: ${causeOf(error)}`;
      throw new InputError('bad_packet', 'message', problem, 'It is damaged, or of another version of the type.');
    }
  };
}
