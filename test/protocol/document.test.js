import t from 'tap';
import { parseDocument } from '#src/protocol/document.js';

const parse = (content) => parseDocument(Buffer.from(content), 'rig.yaml', 'bad_rig');
const YAML = '# Größe\nnoise: 1e-5\nradii: [0.3, 0.31]\n';
const VALUE = { noise: 1e-5, radii: [0.3, 0.31] };

t.test('gives the same value however the text was saved', async (t) => {
  const saved = {
    yaml: YAML,
    'JSON with tabs': JSON.stringify(VALUE, null, '\t'),
    'byte-order mark': `\uFEFF${JSON.stringify(VALUE)}`,
    'indented by tabs': 'noise:\t1e-5\nradii:\n\t- 0.3\n\t- 0.31',
    "OpenCV's header": `%YAML:1.0\n${YAML}`,
    "OpenCV's header and marker": `%YAML:1.0\n---\n${YAML}`,
    CRLF: YAML.replaceAll('\n', '\r\n'),
    CR: YAML.replaceAll('\n', '\r'),
    'no-break spaces': YAML.replaceAll(' ', '\u00A0'),
    'UTF-16': Buffer.from(`\uFEFF${YAML}`, 'utf16le'),
    'UTF-16 without a mark': Buffer.from(YAML, 'utf16le'),
    'big-endian UTF-16': Buffer.from(`\uFEFF${YAML}`, 'utf16le').swap16(),
    'a code page in a comment': Buffer.from(YAML, 'latin1'),
  };
  for (const [name, content] of Object.entries(saved)) t.strictSame(parse(content), VALUE, name);
});

t.test('takes anchors and merges, and an empty document', async (t) => {
  t.strictSame(parse('a: &x {b: 1}\nc: {<<: *x, d: 2}').c, { b: 1, d: 2 });
  t.equal(parse('# nothing\n'), null);
});

t.test('a key named __proto__ stays a key', async (t) => {
  t.same(Object.keys(parse('{"__proto__": {"x": 1}}')), ['__proto__']);
});

t.test('names the line and the cause', async (t) => {
  const aliases = Array.from({ length: 9 }, (_, i) => `a${i + 1}: &a${i + 1} [${`*a${i}, `.repeat(9)}]`);
  const refusals = [
    ['{"a": 1,\n"a": 2}', /line 2: The key "a" is repeated/],
    ['a:\n\tb: 1\n  c: 2', /line 2: .*Indent with spaces/],
    ['a: 1\nnoise: 0,05', /line 2: A number has a decimal comma/],
    ['a: 1\nscale: [1,02]', /line 2: A number has a decimal comma/],
    ['{"a": 1,\n"b": [2}', /line 2/],
    ['{"a": 1,\n// note\n"b": 2}', /line 2: .*Start a comment with #/],
    ['a: 1\n---\nb: 2', /line 2: A second document/],
    ['a: !!binary aGk=', /line 1: Unresolved tag/],
    [Buffer.from('a: 1\ntopic: Größe', 'latin1'), /line 2: The text is not UTF-8/],
    [Buffer.from([0x89, 0x50, 0, 0]), /is not UTF-8 or UTF-16 text/],
    ['['.repeat(100_000), /levels deep/],
    ['- '.repeat(100_000), /levels deep/],
    [`[${'1,'.repeat(100_000)}]`, /too long/],
    [['a0: &a0 1', ...aliases].join('\n'), /without aliases/],
  ];
  for (const [content, message] of refusals) {
    t.throws(() => parse(content), { name: 'InputError', code: 'bad_rig', path: 'rig.yaml', message }, `${message}`);
  }
});
