import { Document, isScalar, visit } from 'yaml';

/** With each vector and matrix row on one line, as people write them. It ends in a line break. */
export function toYaml(value: object): string {
  const document = new Document(value, { aliasDuplicateObjects: false });
  visit(document, { Seq: (_, list) => void (list.flow = list.items.every(isScalar)) });
  return document.toString({ flowCollectionPadding: false, lineWidth: 0 });
}
