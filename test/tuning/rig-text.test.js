import t from 'tap';
import { parse } from 'yaml';
import { repaired } from '#src/tuning/repair.js';
import { changesOf, tunedText } from '#src/tuning/rig-text.js';

const valueOf = (text) => parse(text, { merge: true });
const tuned = (text, ...repairs) => tunedText(text, valueOf(text), repairs);

const OWN = `# My rover
sensors:
  imu: { type: imu } # on the lid
  # Measured with a tape
  wheel:
    type: wheel
    radii: [0.1, 0.1]
    # From the drawing
    baseline: 0.5 # metres
    timeOffset: 0.2
`;

t.test("the user's comments stay, and each change has its evidence", async (t) => {
  const repairs = [
    { sensor: 'imu', keys: { gyroUnit: 'deg/s' }, evidence: 'In degrees.' },
    { sensor: 'wheel', keys: { baseline: 0.7 }, evidence: 'Tracks.' },
    { sensor: 'wheel', keys: { baseline: 0.8, timeOffset: null }, settings: { window: 2 }, evidence: 'Refined.' },
  ];
  const text = tuned(OWN, ...repairs);
  t.strictSame(valueOf(text), repaired(valueOf(OWN), repairs));
  for (const comment of OWN.match(/#.*/g)) t.match(text, comment);
  t.match(text, '# TUNED: In degrees. It was the default.\n    gyroUnit: deg/s');
  t.match(text, '# From the drawing\n    # TUNED: Tracks. Refined. It was 0.5.\n    baseline: 0.8 # metres');
  t.match(text, 'Removed timeOffset, which was 0.2.');
  t.match(text, 'radii: [0.1, 0.1]');
});

t.test('no change leaves the text as it is, and JSON becomes YAML', async (t) => {
  t.equal(tuned(OWN), OWN);
  t.equal(tuned(OWN, { sensor: 'wheel', keys: { baseline: 0.5 }, evidence: 'The same.' }), OWN);
  t.equal(tuned('{"sensors": {"imu": {"type": "imu"}}}'), 'sensors:\n  imu:\n    type: imu\n');
});

t.test('a change to one sensor never reaches another through an anchor', async (t) => {
  const text = `sensors:
  imu: { type: imu }
  a: &receiver # the roof's
    type: gnss
    noise: &noise [1, 1, 2]
  b: *receiver
  c: { <<: *receiver, timeOffset: 1 }
  d: { type: gnss, noise: *noise }
`;
  for (const sensor of 'abcd') {
    const repair = { sensor, keys: { noise: [3, 3, 6] }, evidence: 'Noisy.' };
    const result = tuned(text, repair);
    t.strictSame(valueOf(result), repaired(valueOf(text), [repair]), sensor);
    t.match(result, "# the roof's");
  }
});

t.test("a recording's text cannot leave its comment", async (t) => {
  const repair = { sensor: 'imu', keys: { accelTopic: '/a\ngravity: 1' }, evidence: '/a\ngravity: 1 has it.' };
  t.strictSame(valueOf(tuned(OWN, repair)), repaired(valueOf(OWN), [repair]));
  t.equal(changesOf(valueOf(OWN), [repair]).length, 1);
});
