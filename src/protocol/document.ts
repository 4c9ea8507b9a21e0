import { LineCounter, parseDocument as parseYaml, visit, type YAMLError } from 'yaml';
import { InputError, type InputErrorCode } from './input-error.js';

/** What the decoder leaves in place of bytes that are not valid in the text's encoding. */
const UNDECODED = '\uFFFD';

/** UTF-16 shows by its byte-order mark or, without one, by the zero half of an ASCII character. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0)) return 'utf-16be';
  return 'utf-8';
}

/**
 * UTF-8 or UTF-16 text without byte-order marks, and with \n for every line end. Bytes of a legacy code page become
 * U+FFFD: harmless in a comment, and for the caller to refuse in a value.
 */
export function decodeText(bytes: Uint8Array, source: string, code: InputErrorCode): string {
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  if (text.includes('\0')) throw new InputError(code, source, 'is not UTF-8 or UTF-16 text', 'Save it as UTF-8.');
  return text.replaceAll('\uFEFF', '').replace(/\r{1,2}\n|\r/g, '\n');
}

const FIXES: Partial<Record<YAMLError['code'], string>> = {
  DUPLICATE_KEY: 'Give each key once.',
  TAB_AS_INDENT: 'Indent with spaces.',
  MULTIPLE_DOCS: 'Keep one document, without a second "---".',
  TAG_RESOLVE_FAILED: 'Remove the tag, or put the value in quotes.',
};
const SYNTAX_FIX = 'Check the indentation, commas, quotes and brackets there and on the line before.';

/** The library's message in short: it may quote any amount of the input. */
const causeOf = ({ code, message }: YAMLError): string =>
  code === 'MULTIPLE_DOCS' ? 'A second document starts' : message.slice(0, 120).replace(/\p{Cc}/gu, ' ');

/**
 * The value of a JSON or YAML document; null if it is empty. Throws an InputError that names the line.
 * @param source what messages call the document, such as its file's name
 */
export function parseDocument(bytes: Uint8Array, source: string, code: InputErrorCode): unknown {
  const lineCounter = new LineCounter();
  // JSON is YAML too, and unlike JSON.parse this parser notices a key that is given twice.
  const options = { lineCounter, merge: true, prettyErrors: false, stringKeys: true, resolveKnownTags: false };
  const document = parseYaml(decodeText(bytes, source, code), options);
  const refuse = (offset: number, cause: string, fix: string): never => {
    throw new InputError(code, source, `cannot be read at line ${lineCounter.linePos(offset).line}: ${cause}`, fix);
  };
  const fault = document.errors.at(0) ?? document.warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED');
  if (fault) refuse(fault.pos[0], causeOf(fault), FIXES[fault.code] ?? SYNTAX_FIX);
  try {
    visit(document, {
      Scalar(_, { value, range }) {
        if (String(value).includes(UNDECODED)) refuse(range?.[0] ?? 0, 'The text is not UTF-8', 'Save it as UTF-8.');
      },
    });
    return document.toJS();
  } catch (error) {
    if (error instanceof InputError) throw error;
    const cause = (error as Error).message.slice(0, 120);
    throw new InputError(code, source, `cannot be read: ${cause}`, 'Write the values out, without aliases.');
  }
}
