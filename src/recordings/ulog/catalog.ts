// What a ULog says of itself: its formats, its topics and its parameters.
import {
  computeTimetampOffset,
  type MessageDefinition,
  messageSize,
  MessageType,
  parseBasicFieldValue,
  parseFieldDefinition,
  parseMessage,
  parseMessageDefinition,
} from '@foxglove/ulog';
import { InputError } from '../../protocol/input-error.js';
import { viewOf } from '../../system/byte-views.js';
import { fileError } from '../files.js';
import type { LogRecord } from './records.js';

/** The message's id comes before its fields. */
const ID_BYTES = 2;
const LONGEST_NAME = 128;
/** The only incompatible flag that there is. */
const DATA_APPENDED = 1n;

export type Fields = Partial<Record<string, unknown>>;

/** One instance of a uORB topic. */
export class Subscription {
  readonly name: string;
  readonly #definition: MessageDefinition;
  readonly #definitions: Map<string, MessageDefinition>;
  readonly #stampAt: number;
  readonly #sizes: number[];

  /** Throws if the format is incomplete. */
  constructor(
    definition: MessageDefinition,
    readonly instance: number,
    definitions: Map<string, MessageDefinition>,
  ) {
    [this.name, this.#definition, this.#definitions] = [definition.name, definition, definitions];
    this.#stampAt = ID_BYTES + computeTimetampOffset(definition, definitions);
    // Padding at the end may be left out.
    const { fields } = definition;
    const unpadded = fields.slice(0, fields.findLastIndex(({ name }) => !name.startsWith('_padding')) + 1);
    this.#sizes = [fields, unpadded].map(
      (each) => ID_BYTES + messageSize({ ...definition, fields: each }, definitions),
    );
  }

  fits(body: Buffer): boolean {
    return this.#sizes.includes(body.length);
  }

  /** Seconds since the autopilot's start. */
  stampOf(body: Buffer): number {
    return Number(body.readBigUInt64LE(this.#stampAt)) / 1e6;
  }

  /** Throws an InputError. */
  parse(body: Uint8Array): Fields {
    try {
      return parseMessage(this.#definition, this.#definitions, viewOf(body), ID_BYTES);
    } catch {
      throw new InputError('bad_packet', 'message', "does not fit its topic's format", 'The log is damaged.');
    }
  }
}

export class Catalog {
  readonly subscriptions = new Map<number, Subscription>();
  /** As they were at the start. */
  readonly parameters = new Map<string, number>();
  /** Where data was appended, as after a crash. The record before each may be cut off. */
  appendedAt: number[] = [];
  /** For how long the logger lost messages. */
  droppedSeconds = 0;
  readonly #file: string;
  readonly #definitions = new Map<string, MessageDefinition>();

  constructor(file: string) {
    this.#file = file;
  }

  /** The topic of a record, if that is one of its messages. */
  topicOf({ type, body }: LogRecord): Subscription | undefined {
    if (type !== Number(MessageType.Data) || body.length < ID_BYTES) return undefined;
    const subscription = this.subscriptions.get(body.readUInt16LE(0));
    return subscription?.fits(body) ? subscription : undefined;
  }

  /** Whether chance would hardly give such a record, so that reading may go on there after damage. */
  isUnmistakable(record: LogRecord): boolean {
    const { body } = record;
    const type: MessageType = record.type;
    if (type === MessageType.FormatDefinition)
      return /^\w+:uint64_t timestamp;/.test(body.toString('latin1', 0, LONGEST_NAME));
    if (type === MessageType.AddLogged)
      return body.length < LONGEST_NAME && this.#definitions.has(body.toString('latin1', 3));
    return this.topicOf(record) !== undefined;
  }

  /** Takes any record but a message. False if it is damaged. Throws an InputError for a log of a later kind. */
  take({ type, body }: LogRecord): boolean {
    try {
      // Types are capitals, and a reader must pass over those that it does not know.
      return /[A-Z]/.test(String.fromCharCode(type)) && body.length > 0 && this.#read(type, body);
    } catch (error) {
      if (error instanceof InputError) throw error;
      return false;
    }
  }

  #read(type: MessageType, body: Buffer): boolean {
    if (type === MessageType.Data) return false;
    if (type === MessageType.FormatDefinition) return this.#define(body);
    if (type === MessageType.AddLogged) return this.#subscribe(body);
    if (type === MessageType.FlagBits && this.#definitions.size === 0) this.#readFlags(body);
    if (type === MessageType.Parameter) this.#readParameter(body);
    if (type === MessageType.Dropout) this.droppedSeconds += body.readUInt16LE(0) / 1000;
    return true;
  }

  #readFlags(body: Buffer): void {
    if ((body.readBigUInt64LE(8) & ~DATA_APPENDED) !== 0n)
      throw fileError(
        this.#file,
        'sets a flag of a later ULog version',
        'Export its topics with ulog2csv, from pyulog.',
      );
    this.appendedAt = [16, 24, 32].map((at) => Number(body.readBigUInt64LE(at))).filter(Boolean);
  }

  #define(body: Buffer): boolean {
    const definition = parseMessageDefinition(body.toString('latin1'));
    if (definition && !this.#definitions.has(definition.name)) this.#definitions.set(definition.name, definition);
    return definition !== undefined;
  }

  #subscribe(body: Buffer): boolean {
    const [instance, id, definition] = [
      body[0],
      body.readUInt16LE(1),
      this.#definitions.get(body.toString('latin1', 3)),
    ];
    if (definition && !this.subscriptions.has(id))
      this.subscriptions.set(id, new Subscription(definition, instance, this.#definitions));
    return definition !== undefined;
  }

  #readParameter(body: Buffer): void {
    const valueAt = 1 + body[0];
    const field = parseFieldDefinition(body.toString('latin1', 1, valueAt));
    if (field && field.arrayLength === undefined && !this.parameters.has(field.name))
      this.parameters.set(field.name, Number(parseBasicFieldValue(field, viewOf(body), valueAt)));
  }
}
