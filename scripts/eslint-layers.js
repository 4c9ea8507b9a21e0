// An ESLint rule that keeps the source in layers. Type imports count like any others.
import path from 'node:path';
import { fileURLToPath } from 'node:url';

/** @typedef {import('eslint').Rule.Node & { value?: unknown, literal?: { value?: unknown } }} Specifier */

const ROOT = fileURLToPath(new URL('..', import.meta.url));

/**
 * The entry of `folder` that holds `file`: the name of a subfolder, or '.' for a file that lies in `folder` itself.
 * @param {string} folder
 * @param {string} file
 * @returns {string | undefined} undefined if the file is outside the folder
 */
function entryOf(folder, file) {
  const [first, ...rest] = path.relative(path.join(ROOT, folder), file).split(path.sep);
  if (first === '..') return undefined;
  return rest.length > 0 ? first : '.';
}

/** Its option maps a folder to its entries in rows. An entry may import only from itself and from the rows below its own. */
export const layers = {
  meta: {
    type: 'problem',
    schema: [{ type: 'object' }],
    messages: {
      upward: '{{folder}}/{{from}} may import only from the layers below it, and {{folder}}/{{to}} is not one of them.',
      unlisted: '{{folder}}/{{from}} is in no layer. Add it to LAYERS in eslint.config.js and to docs/architecture.md.',
    },
  },
  /** @param {import('eslint').Rule.RuleContext} context */
  create({ filename, options: [rowsByFolder], report }) {
    const places = Object.entries(/** @type {Record<string, string[][]>} */ (rowsByFolder)).flatMap(
      ([folder, rows]) => {
        const from = entryOf(folder, filename);
        /** @param {string} entry */
        const rowOf = (entry) => rows.findIndex((row) => row.includes(entry));
        return from === undefined ? [] : [{ folder, from, rowOf }];
      },
    );

    /** @param {{ source?: Specifier | null }} node */
    function checkImport({ source }) {
      const specifier = (source?.literal ?? source)?.value;
      if (!source || typeof specifier !== 'string' || !specifier.startsWith('.')) return;
      const target = path.resolve(path.dirname(filename), specifier);
      for (const { folder, from, rowOf } of places) {
        const to = entryOf(folder, target);
        if (to !== undefined && to !== from && rowOf(to) <= rowOf(from))
          report({ node: source, messageId: 'upward', data: { folder, from, to } });
      }
    }

    return {
      /** @param {import('eslint').Rule.Node} node */
      Program(node) {
        for (const { folder, from, rowOf } of places)
          if (rowOf(from) < 0) report({ node, messageId: 'unlisted', data: { folder, from } });
      },
      ImportDeclaration: checkImport,
      ImportExpression: checkImport,
      ExportAllDeclaration: checkImport,
      ExportNamedDeclaration: checkImport,
      /** @param {{ source?: Specifier, argument?: Specifier }} node */
      TSImportType: (node) => checkImport({ source: node.source ?? node.argument }),
    };
  },
};
