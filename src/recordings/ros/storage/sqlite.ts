// The .db3 files of ROS 2.
import fs from 'node:fs';
import path from 'node:path';
import sqlite, { type Database } from 'node-sqlite3-wasm';
import { byteFile } from '../../byte-file.js';
import { accessing, fileError } from '../../files.js';
import { type Block, BLOCK_BYTES, type Connection, type Storage, type StoredMessage } from './block.js';

interface TopicRow {
  id: number;
  name: string;
  type: string;
  serialization_format: string;
}

interface DefinitionRow {
  topic_type: string;
  encoding: string;
  encoded_message_definition: string;
}

interface MessageRow {
  id: number;
  topic_id: number;
  receivedAt: number;
  size: number;
  data: Uint8Array | null;
}

interface Extent {
  isCut: boolean;
  /** If the file ends within a page: the bytes before that page. */
  wholeBytes?: number;
}

interface Rows {
  from: number;
  count: number;
}

const MESSAGE_COLUMNS = 'id, topic_id, timestamp / 1000000000 + timestamp % 1000000000 / 1e9 AS receivedAt';

function* rowsOf<Row>(database: Database, query: string, values?: number[]): Generator<Row> {
  const statement = database.prepare(query);
  try {
    yield* statement.iterate(values) as Iterable<Row>;
  } finally {
    statement.finalize();
  }
}

/** By way of a link, since the library puts a lock beside the file, whose folder may be read-only. */
function connect(file: string, scratch: string, { wholeBytes }: Extent): Database {
  const link = path.join(scratch, 'link.db3');
  accessing(link, 'written', () => {
    if (wholeBytes === undefined) return fs.symlinkSync(path.resolve(file), link);
    // SQLite would fill the rest of that page with zeros, and give them as data.
    fs.copyFileSync(file, link, fs.constants.COPYFILE_FICLONE);
    fs.chmodSync(link, 0o600);
    fs.truncateSync(link, wholeBytes);
  });
  // A recorder that was killed leaves its last messages in the write-ahead log.
  if (fs.existsSync(`${file}-wal`)) fs.copyFileSync(`${file}-wal`, `${link}-wal`);
  return new sqlite.Database(link, { readOnly: true });
}

function connectionsOf(database: Database): Map<number, Connection> {
  const hasDefinitions = database.get("SELECT 1 FROM sqlite_master WHERE name = 'message_definitions'");
  const definitions = hasDefinitions ? [...rowsOf<DefinitionRow>(database, 'SELECT * FROM message_definitions')] : [];
  const topics = [...rowsOf<TopicRow>(database, 'SELECT * FROM topics WHERE name NOT NULL AND type NOT NULL')];
  return new Map(
    topics.map(({ id, name: topic, type, serialization_format: encoding }) => {
      const own = definitions.find(({ topic_type }) => topic_type === type);
      const schema = { schemaEncoding: own?.encoding, schema: own?.encoded_message_definition };
      return [id, { topic, type, encoding, ...schema, count: 0 }];
    }),
  );
}

function extentOf(file: string): Extent {
  const bytes = byteFile(file);
  const header = bytes.read(0, 32);
  const pageSize = header.readUInt16BE(16) === 1 ? 2 ** 16 : header.readUInt16BE(16);
  const spare = bytes.size % pageSize;
  const isCut = spare > 0 || bytes.size < pageSize * header.readUInt32BE(28);
  return { isCut, ...(spare > 0 && { wholeBytes: bytes.size - spare }) };
}

function scan(database: Database, isCut: boolean): Storage {
  // The first reads a write-ahead log without shared memory, the second a file that is shorter than its header says.
  database.exec('PRAGMA locking_mode = EXCLUSIVE; PRAGMA writable_schema = ON; PRAGMA cache_size = 64');
  const connections = connectionsOf(database);
  const storage: Storage = { connections: [...connections.values()], blocks: [], isCut, damaged: 0 };
  const read = ({ from, count }: Rows): StoredMessage[] =>
    [
      ...rowsOf<MessageRow>(
        database,
        `SELECT ${MESSAGE_COLUMNS}, data FROM messages WHERE id >= ? ORDER BY id LIMIT ?`,
        [from, count],
      ),
    ].flatMap(({ topic_id, receivedAt, data }) => {
      const connection = connections.get(topic_id);
      return connection ? { connection, receivedAt, bytes: data ?? new Uint8Array() } : [];
    });
  // In a file that is cut, only reading a message shows that all of it is there.
  const size = isCut ? "length(CAST(data || '' AS BLOB))" : 'length(data)';
  let open: { block: Required<Block>; rows: Rows; bytes: number } | undefined;
  try {
    for (const row of rowsOf<MessageRow>(
      database,
      `SELECT ${MESSAGE_COLUMNS}, ${size} AS size FROM messages ORDER BY id`,
    )) {
      if (!open || open.bytes > BLOCK_BYTES) {
        const rows = { from: row.id, count: 0 };
        open = { block: { start: Infinity, connections: new Set(), read: () => read(rows) }, rows, bytes: 0 };
        storage.blocks.push(open.block);
      }
      const connection = connections.get(row.topic_id);
      if (connection) connection.count = (connection.count ?? 0) + 1;
      open.block.connections.add(connection);
      open.block.start = Math.min(open.block.start, row.receivedAt);
      open.rows.count++;
      open.bytes += row.size;
    }
  } catch (error) {
    if (!(error instanceof sqlite.SQLite3Error)) throw error;
    storage.isCut = true;
  }
  return storage;
}

/** @param name what errors call the file */
export function openSqlite(file: string, scratch: string, name: string): Storage {
  const extent = extentOf(file);
  let database: Database | undefined;
  const close = (): void => database?.close();
  try {
    database = connect(file, scratch, extent);
    return { ...scan(database, extent.isCut), close };
  } catch (error) {
    close();
    if (!(error instanceof sqlite.SQLite3Error)) throw error;
    if (extent.isCut) throw fileError(name, 'was cut short before its list of topics', 'Copy or record it again.');
    throw fileError(name, `is no readable ROS 2 bag: ${error.message}`, 'Name a .db3 file that ros2 bag wrote.');
  }
}
