import { Document, isScalar, visit } from 'yaml';

/** With each vector and matrix row on one line, as people write them. It ends in a line break. */
export function toYaml(value: object): string {
  const document = new Document(value, { aliasDuplicateObjects: false });
  visit(document, { Seq: (_, list) => void (list.flow = list.items.every(isScalar)) });
  return document.toString({ flowCollectionPadding: false, lineWidth: 0 });
}

const WIDTH = 109;

/** The lines after each #: wrapped, and without the characters by which a user's text could end the comment or drive a terminal. */
export function wrapComment(text: string): string[] {
  const lines = [''];
  for (const word of text.replace(/[\p{C}\p{Z}]+/gu, ' ').split(' ')) {
    if (lines[lines.length - 1].length + word.length >= WIDTH) lines.push('');
    lines[lines.length - 1] += ` ${word}`;
  }
  return lines;
}
