// The entry point of the thread that writes tracks. Each request is answered with a job's next chunk, so jobs take turns.
import { parentPort } from 'node:worker_threads';
import { type TrackJob, trackText } from './track-text.js';

/** A job's contents come end to end in one buffer, which is moved and not copied. */
export type PackedJob = Omit<TrackJob, 'contents'> & { bytes: Uint8Array; lengths: number[] };

export type ThreadRequest = { id: number } & ({ type: 'next'; job?: PackedJob } | { type: 'drop' });
export interface ThreadAnswer {
  id: number;
  chunk?: Uint8Array;
  isLast?: boolean;
  error?: string;
}

const CHUNK_LENGTH = 2 ** 17;

const jobs = new Map<number, Promise<Iterator<string>>>();

function unpack({ bytes, lengths, ...job }: PackedJob): TrackJob {
  let end = 0;
  return { ...job, contents: lengths.map((length) => bytes.subarray(end, (end += length))) };
}

async function nextChunk(id: number): Promise<ThreadAnswer> {
  const pieces = await (jobs.get(id) as Promise<Iterator<string>>);
  let [text, isLast] = ['', false];
  while (!isLast && text.length < CHUNK_LENGTH) {
    const piece = pieces.next();
    if (piece.done) isLast = true;
    else text += piece.value;
  }
  return { id, chunk: new TextEncoder().encode(text), isLast };
}

parentPort?.on('message', (request: ThreadRequest) => {
  const { id } = request;
  if (request.type === 'drop') return void jobs.delete(id);
  if (request.job) jobs.set(id, trackText(unpack(request.job)));
  nextChunk(id).then(
    (answer) => parentPort?.postMessage(answer, [answer.chunk?.buffer as ArrayBuffer]),
    (error: Error) => parentPort?.postMessage({ id, error: error.stack ?? String(error) } satisfies ThreadAnswer),
  );
});
