import path from 'node:path';
import t from 'tap';
import { readTum, writeTum } from '#src/recordings/index.js';

const read = (t, content) => readTum(path.join(t.testdir({ 'poses.txt': content }), 'poses.txt'));

const CLEAN = '1752003258.624001 1.5 -2 6378137.000001 0 0 0.6 0.8\n1752003259 4 5 6 0 0 0 1\n';
const POSES = [
  { t: 1752003258.624001, position: [1.5, -2, 6378137.000001], orientation: [0, 0, 0.6, 0.8] },
  { t: 1752003259, position: [4, 5, 6], orientation: [0, 0, 0, 1] },
];

const SAVED = {
  clean: CLEAN,
  'the usual header': `# ground truth\n# timestamp tx ty tz qx qy qz qw\n${CLEAN}`,
  'a header among words': `# columns: t x y z qx qy qz qw (z up)\n${CLEAN}`,
  'a title, commas and a bare header': `Drive 3 of 2024\nT,X,Y,Z,QX,QY,QZ,QW\n${CLEAN.replaceAll(' ', ',')}`,
  'UTF-16, tabs and decimal commas': Buffer.from(CLEAN.replaceAll(' ', '\t').replaceAll('.', ','), 'utf16le'),
  'unsorted and blank rows': CLEAN.split('\n').reverse().join('\r\n\r\n'),
  'a column more': `id t x y z qx qy qz qw\n${CLEAN.replace(/^(?=.)/gm, '7 ')}`,
  'w first under other names': `#Time[s] p_x p_y p_z q_w q_x q_y q_z\n${CLEAN.replace(/(\S+ \S+ \S+) (\S+)$/gm, '$2 $1')}`,
  "EuRoC's header, with further columns": `#timestamp [ns], p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y [], q_RS_z [], v_RS_R_x [m s^-1]
1752003258624001000,1.5,-2,6378137.000001,0.8,0,0,0.6,7\n1752003259000000000,4,5,6,1,0,0,0,7`,
  'w first under dotted names': `time pos.x pos.y pos.z rot.w rot.x rot.y rot.z\n${CLEAN.replace(/(\S+ \S+ \S+) (\S+)$/gm, '$2 $1')}`,
  'ISO dates': CLEAN.replace('1752003258', '2025-07-08T19:34:18').replace('1752003259', '2025-07-08T19:34:19Z'),
  'w first, as its header says': `# t x y z qw qx qy qz\n${CLEAN.replace(/(\S+ \S+ \S+) (\S+)$/gm, '$2 $1')}`,
};
for (const [name, content] of Object.entries(SAVED)) {
  t.test(`reads ${name}`, async (t) => t.strictSame(read(t, content), POSES));
}

for (const [content, message] of [
  [`# t east north up qw qx qy qz\n${CLEAN}`, /line 1 puts qw first, but names no column x, y, z/],
  [`t x y z w x y z\n${CLEAN}`, /line 1 puts qw first/],
  [`t x y z q0 q1 q2 q3\n${CLEAN}`, /line 1 numbers the parts of its quaternion/],
  [`# t a b c d x y z\n${CLEAN}`, /line 1 has its columns in another order/],
  ['# nothing\n', /poses.txt holds no poses/],
  [`1 2 3 4 0 0 1\n${CLEAN}`, /line 1 has 7 cells for 8 columns/],
  [`${CLEAN}1 2 3 4 0 0 0 0`, /line 3 is not valid: the orientation has length 0/],
]) {
  t.test(`says ${message}`, async (t) => t.throws(() => read(t, content), { name: 'InputError', message }));
}

t.test('writes enough digits for a Unix stamp and a far place', async (t) => {
  const file = path.join(t.testdir(), 'poses.txt');
  writeTum(file, POSES);
  t.strictSame(readTum(file), POSES);
});
