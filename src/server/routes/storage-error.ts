// A change that the store refused is still in force, so its answer keeps its status. A header says that it is not durable.
import type { FastifyReply } from 'fastify';
import Type, { type TSchema } from 'typebox';
import type { FleetService } from '../../fleet/service.js';
import { STORAGE_ERROR_HEADER, StorageErrorSchema } from '../../protocol/rest.js';

/** Adds the header to the schema of an answer, for OpenAPI. */
export const withStorageHeader = <Schema extends TSchema>(schema: Schema): Schema =>
  Type.With(schema, { headers: { [STORAGE_ERROR_HEADER]: StorageErrorSchema } }) as TSchema as Schema;

export function noteStorageError(reply: FastifyReply, storageError: string | undefined): void {
  if (storageError !== undefined) void reply.header(STORAGE_ERROR_HEADER, storageError.replace(/[^ -~]/g, ' '));
}

/** Call it after a change. Sets the header if the session could not be saved, and resolves with the field for a body. */
export async function reportStorage(
  reply: FastifyReply,
  fleet: FleetService,
  id: string,
): Promise<{ storageError?: string }> {
  // The change has been made, so its answer must not fail because the session has gone since.
  const storageError = (await fleet.state(id).catch(() => undefined))?.storageError;
  noteStorageError(reply, storageError);
  return storageError === undefined ? {} : { storageError };
}
