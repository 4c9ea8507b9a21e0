// The NMEA sentences in a file, whatever lies between them.
import GPS, { type NMEA } from 'gps';
import { byteFile } from '../byte-file.js';

/** Those that are used. No sentence has a $ or a * in it, or is nearly this long. */
const SENTENCE = /\$[A-Z]{2}(GGA|GNS|GLL|RMC|GST|ZDA|HDT),[ -#%-)+-~]{0,200}(\*[\dA-Fa-f]{2})?/g;
const LONGEST = 256;
const CHUNK = 2 ** 20;

/** The ASCII among any bytes. Without its zero bytes, UTF-16 is ASCII too. */
export const asciiOf = (bytes: Buffer): string => bytes.toString('latin1').replaceAll('\0', '');

export const holdsSentences = (text: string): boolean => text.search(SENTENCE) >= 0;

/** The sentence, or what is wrong with it. */
function parse(text: string): NMEA | string {
  try {
    const sentence = GPS.Parse(text);
    if (!sentence) return 'has no checksum';
    return sentence.valid ? sentence : 'has a wrong checksum';
  } catch {
    return 'has fields that the standard does not';
  }
}

export function* sentencesIn(file: string, skip: (text: string, problem: string) => void): Generator<NMEA> {
  const bytes = byteFile(file);
  let rest = '';
  for (let at = 0; at < bytes.size; at += CHUNK) {
    const text = rest + asciiOf(bytes.read(at, CHUNK));
    // The last sentence may go on in the next chunk.
    const open = at + CHUNK < bytes.size ? text.indexOf('$', text.length - LONGEST) : -1;
    rest = open < 0 ? '' : text.slice(open);
    for (const [found] of text.slice(0, text.length - rest.length).matchAll(SENTENCE)) {
      const sentence = parse(found);
      if (typeof sentence === 'string') skip(found, sentence);
      else yield sentence;
    }
  }
}
