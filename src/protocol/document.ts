import { type Document, Lexer, parseDocument as parseYaml, Parser, type Scalar, visit, type YAMLError } from 'yaml';
import { checkAliases } from './aliases.js';
import { InputError, type InputErrorCode, quote } from './input-error.js';
import { scanJson } from './json-scan.js';
import { LIMITS } from './limits.js';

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
  TAB_AS_INDENT: 'Indent with spaces.',
  MULTIPLE_DOCS: 'Keep one document, without a second "---".',
  TAG_RESOLVE_FAILED: 'Remove the tag, or put the value in quotes.',
};
const SYNTAX_FIX = 'Check the indentation, commas, quotes and brackets there and on the line before.';

/** The library's message in short: it may quote any amount of the input. */
const brief = (message: string): string => message.slice(0, 120).replace(/\p{Cc}/gu, ' ');

type Refuse = (offset: number, cause: string, fix: string, limit?: keyof typeof LIMITS) => never;

/** The library builds values by recursion, and running out of stack there can abort the whole process. */
function checkTokens(text: string, refuse: Refuse): void {
  const parser = new Parser();
  let tokens = 0;
  for (const token of new Lexer().lex(text)) {
    if (/^\/[/*]/.test(token)) refuse(parser.offset, 'JSON and YAML have no // comments', 'Start a comment with #.');
    Array.from(parser.next(token));
    if (parser.stack.length > LIMITS.nesting)
      refuse(parser.offset, 'It nests too many levels deep', SYNTAX_FIX, 'nesting');
    if (++tokens > LIMITS.documentValues)
      refuse(parser.offset, 'It is too long', 'Check that this is the right file.', 'documentValues');
  }
}

/** Alone, 0,5 is text. In a list, 1,05 would pass for 1 and 5, but for the zero that leads the second. */
function hasDecimalComma({ type, source = '', range }: Scalar, text: string): boolean {
  if (type !== 'PLAIN' || !range) return false;
  const followsDigits = /^\d,$/.test(text.slice(range[0] - 2, range[0]));
  return /^[-+]?\d+,\d+(e[-+]?\d+)?$/i.test(source) || (followsDigits && /^0\d+$/.test(source));
}

function checkContent(document: Document, text: string, refuse: Refuse): void {
  const fault = document.errors.at(0) ?? document.warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED');
  if (fault) {
    const cause = fault.code === 'MULTIPLE_DOCS' ? 'A second document starts' : brief(fault.message);
    refuse(fault.pos[0], cause, FIXES[fault.code] ?? SYNTAX_FIX);
  }
  visit(document, {
    Scalar(_, scalar) {
      const { value, range } = scalar;
      if (hasDecimalComma(scalar, text))
        refuse(range?.[0] ?? 0, 'A number has a decimal comma', 'Write a point, as in 0.05, and a list as [1, 2].');
      if (String(value).includes(UNDECODED)) refuse(range?.[0] ?? 0, 'The text is not UTF-8', 'Save it as UTF-8.');
    },
    // The library's own check for repeated keys takes quadratic time.
    Map(_, { items }) {
      const seen = new Set<unknown>();
      for (const { value, range } of items.map(({ key }) => key as Scalar)) {
        if (seen.has(value)) refuse(range?.[0] ?? 0, `The key ${quote(value)} is repeated`, 'Give each key once.');
        seen.add(value);
      }
    },
  });
}

/** Undoes what editors and tools do to a document without changing its meaning. Every line keeps its number. */
export function tidy(saved: string): string {
  const text = saved
    // Text that was copied from a web page has no-break spaces, which nobody can see.
    .replaceAll('\u00A0', ' ')
    // OpenCV's header and matrix tag are not valid YAML.
    .replace(/^%YAML[: ] ?1\.0\b|(?<=: )!!opencv-matrix(?= *$)/gm, '');
  // Among spaces, a tab's width would be a guess.
  const isIndentedByTabs = !/^\t* +[^\s#]/m.test(text);
  return isIndentedByTabs ? text.replace(/^\t+/gm, (tabs) => '  '.repeat(tabs.length)) : text;
}

/** A JSON string, with the colon that makes it a key. */
const JSON_STRING = /"(?:[^"\\]|\\.)*"(\s*:)?/g;
/** So far within the limits that it does not matter how the YAML parser would count. */
const PLAIN = { characters: LIMITS.documentValues / 4, depth: LIMITS.nesting / 2 };

/** The value of JSON that has nothing to object to, at a small part of the YAML parser's cost. Otherwise undefined. */
function parsePlainJson(text: string): unknown {
  if (text.length > PLAIN.characters || text.includes(UNDECODED) || /\\ufffd/i.test(text)) return undefined;
  if ((scanJson(Buffer.from(text), 0)?.depth ?? Infinity) > PLAIN.depth) return undefined;
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    return undefined;
  }
  // JSON.parse drops a repeated key without a word.
  const keysIn = (json: string): number => [...json.matchAll(JSON_STRING)].filter((match) => match[1]).length;
  return keysIn(text) === keysIn(JSON.stringify(value)) ? value : undefined;
}

/**
 * The value of a JSON or YAML document; null if it is empty. Throws an InputError that names the line.
 * @param source what messages call the document, such as its file's name
 */
export function parseDocument(bytes: Uint8Array, source: string, code: InputErrorCode): unknown {
  const text = tidy(decodeText(bytes, source, code));
  const plain = parsePlainJson(text);
  if (plain !== undefined) return plain;
  const refuse: Refuse = (offset, cause, fix, limit) => {
    const line = text.slice(0, offset).split('\n').length;
    const stated = limit ? `, and the limit ${limit} is ${LIMITS[limit]}` : '';
    throw new InputError(code, source, `cannot be read at line ${line}: ${cause}${stated}`, fix, limit);
  };
  checkTokens(text, refuse);
  // JSON is YAML too, and this parser names the line of a fault.
  const options = { merge: true, prettyErrors: false, stringKeys: true, uniqueKeys: false, resolveKnownTags: false };
  const document = parseYaml(text, options);
  checkContent(document, text, refuse);
  checkAliases(document.contents, source, code);
  try {
    return document.toJS({ maxAliasCount: -1 });
  } catch (error) {
    const fix = 'Write the values out, without aliases.';
    throw new InputError(code, source, `cannot be read: ${brief((error as Error).message)}`, fix);
  }
}
