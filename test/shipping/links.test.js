// The manual is read in a clone and in the npm package, so its links must work in both.
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import Slugger from 'github-slugger';
import { marked } from 'marked';
import packlist from 'npm-packlist';
import t from 'tap';

const root = fileURLToPath(new URL('../..', import.meta.url));
const read = (file) => fs.readFileSync(path.join(root, file), 'utf8');
const GENERATED = new Set(['node_modules', 'dist', 'build', 'data']);

// This is the list that `npm pack` makes. The command itself would build anew, under the other tests.
const packed = await packlist({
  path: root,
  package: JSON.parse(read('package.json')),
  isProjectRoot: true,
  edgesOut: new Map(),
});

const pagesIn = (folder) =>
  fs.readdirSync(path.join(root, folder), { withFileTypes: true }).flatMap((entry) => {
    const file = path.posix.join(folder, entry.name);
    if (entry.name.startsWith('.') || GENERATED.has(entry.name)) return [];
    return entry.isDirectory() ? pagesIn(file) : file.endsWith('.md') ? [file] : [];
  });

const textOf = (token) => token.tokens?.map(textOf).join('') ?? token.text ?? '';

/** A page's relative links, and the anchors that GitHub gives its headings. */
function parse(markdown) {
  const [links, anchors, slugger] = [[], new Set(), new Slugger()];
  marked.walkTokens(marked.lexer(markdown), (token) => {
    if (token.type === 'heading') anchors.add(slugger.slug(textOf(token)));
    if (token.type === 'link' || token.type === 'image') links.push(token.href);
    if (token.type === 'html') links.push(...[...token.raw.matchAll(/(?:href|src)="([^"]*)"/g)].map(([, url]) => url));
  });
  return { links: links.filter((link) => !/^[a-z]+:/.test(link)), anchors };
}

function faultsOf(pages, files) {
  const faultOf = (page, link) => {
    const [file, anchor] = link.split('#').map(decodeURIComponent);
    const target = file ? path.posix.join(path.posix.dirname(page), file).replace(/\/$/, '') : page;
    if (!files.some((name) => name === target || name.startsWith(`${target}/`)))
      return fs.existsSync(path.join(root, target)) ? 'is not in the npm package' : 'does not exist';
    if (anchor !== undefined && !pages.get(target)?.anchors.has(anchor)) return 'names no heading';
  };
  return [...pages].flatMap(([page, { links }]) =>
    links.filter((link) => faultOf(page, link)).map((link) => `${page}: ${link} ${faultOf(page, link)}`),
  );
}

t.test('every link of the manual leads to a file of the package, and to a heading in it', async (t) => {
  const pages = new Map(pagesIn('.').map((page) => [page, parse(read(page))]));
  t.ok(pages.has('README.md') && pages.has('docs/api.md'));
  t.strictSame(faultsOf(pages, packed), []);
});

t.test('each kind of broken link is found', async (t) => {
  const page = [
    '# The `mins run` [command](#the-mins-run-command)',
    '| a |\n| - |\n| [gone](gone.md) |',
    '- ![source](../src/index.ts) [folder](../docs/) [web](https://example.com) `[code](code.md)`',
    '[heading](a.md#absent) <img src="gone.png">',
  ];
  t.strictSame(faultsOf(new Map([['docs/a.md', parse(page.join('\n\n'))]]), ['docs/a.md']), [
    'docs/a.md: gone.md does not exist',
    'docs/a.md: ../src/index.ts is not in the npm package',
    'docs/a.md: a.md#absent names no heading',
    'docs/a.md: gone.png does not exist',
  ]);
});

t.test('the package holds no hidden file, key or token file, and nothing large beside its code', async (t) => {
  const isPrivate = (file) => /(^|\/)\.|\.(pem|key|mdb)$|tokens\.json$/.test(file);
  const isLarge = (file) => !file.startsWith('dist/') && fs.statSync(path.join(root, file)).size > 500_000;
  t.strictSame(packed.filter(isPrivate), []);
  t.strictSame(packed.filter(isLarge), []);
});
