// Reading requests. Our own checker does it in place of Fastify's, so that every error names the field and the fix.
import type { TypeBoxTypeProvider } from '@fastify/type-provider-typebox';
import type { FastifyBaseLogger, FastifyInstance, FastifyRequest, FastifySchemaCompiler } from 'fastify';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { TObject } from 'typebox';
import { checker } from '../protocol/checker.js';
import { parseDocument } from '../protocol/document.js';
import { InputError, type InputErrorCode } from '../protocol/input-error.js';

export type App = FastifyInstance<Server, IncomingMessage, ServerResponse, FastifyBaseLogger, TypeBoxTypeProvider>;

export const DOCUMENT_TYPES = ['application/json', 'application/yaml'];

/** A URL holds only text: a list is separated by commas, or its key is repeated. */
function fromText(text: unknown, type: unknown): unknown {
  if (type === 'array') return String(text).split(',');
  return (type === 'number' || type === 'integer') && text !== '' && Number.isFinite(Number(text))
    ? Number(text)
    : text;
}

const compileValidator: FastifySchemaCompiler<TObject> = ({ schema, httpPart }) => {
  if (httpPart === 'body') return () => true; // Checked by whoever takes it.
  const check = checker(schema, 'bad_request');
  const properties = schema.properties as Record<string, { type?: string } | undefined>;
  return (fields: Record<string, unknown>) => {
    try {
      const entries = Object.entries(fields).map(([key, text]) => [key, fromText(text, properties[key]?.type)]);
      return { value: check(Object.fromEntries(entries)) };
    } catch (error) {
      return { error: error as Error };
    }
  };
};

export function readRequestsOurWay(app: App): void {
  app.setValidatorCompiler(compileValidator);
  app.setSerializerCompiler(() => (data) => JSON.stringify(data));
  // The content type is not trusted: curl calls everything a form.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
}

/** The JSON or YAML in the body; undefined without a body. */
export function optionalBody({ body }: Pick<FastifyRequest, 'body'>, code: InputErrorCode): unknown {
  return body instanceof Uint8Array && body.length > 0 ? parseDocument(body, 'the body', code) : undefined;
}

export function requiredBody(request: Pick<FastifyRequest, 'body'>, code: InputErrorCode): unknown {
  const body = optionalBody(request, code);
  if (body !== undefined) return body;
  throw new InputError(code, '', 'is missing', 'Send JSON or YAML as the body: with curl, --data-binary @FILE.');
}
