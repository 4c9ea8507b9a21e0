import fs from 'node:fs';
import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';
import { layers } from './scripts/eslint-layers.js';

// In each of these folders, an entry imports only from the rows below its own. '.' stands for the folder's own files.
const LAYERS = {
  src: [
    ['.'],
    ['cli'],
    ['server', 'dashboard'],
    ['fleet'],
    ['tuning', 'mapping'],
    ['offline'],
    ['client', 'recordings', 'simulator', 'evaluation'],
    ['estimator'],
    ['maps'],
    ['vision', 'scans'],
    ['protocol'],
    ['math', 'system'],
  ],
  'src/estimator': [
    ['.'],
    ['snapshot'],
    ['input', 'output'],
    ['health'],
    ['filter'],
    ['sensors'],
    ['localization'],
    ['init', 'alignment', 'standstill'],
    ['fusion'],
    ['context'],
    ['trajectory'],
    ['state'],
  ],
  'src/fleet': [
    ['cluster'],
    ['.'],
    ['sessions'],
    ['pool', 'worker', 'recording', 'maps'],
    ['messages'],
    ['history'],
    ['storage'],
    ['common'],
  ],
};

// Each folder of sensors/ is a sensor type, but for scanners/, which lasers and LiDARs share.
// Some names are also common words, so only their use as a whole string is
// checked, and two are also observed states, so only a comparison of a type with them is.
const [COMMON_WORDS, STATES] = [
  ['pose', 'range', 'velocity', 'heading'],
  ['velocity', 'heading'],
];
const SENSOR_TYPES = fs
  .readdirSync(new URL('src/estimator/sensors', import.meta.url), { withFileTypes: true })
  .flatMap((entry) => (entry.isDirectory() && entry.name !== 'scanners' ? [entry.name] : []));
const TYPE_WORDS = `/${SENSOR_TYPES.filter((type) => !COMMON_WORDS.includes(type)).join('|')}/i`;
const noSensorTypeNames = [
  `Literal[value=/^(${SENSOR_TYPES.filter((type) => !STATES.includes(type)).join('|')})$/]`,
  `BinaryExpression:matches([left.property.name='type'], [left.name='type']) > Literal[value=/^(${STATES.join('|')})$/]`,
  `Literal[value=${TYPE_WORDS}]`,
  `TemplateElement[value.raw=${TYPE_WORDS}]`,
  `Identifier[name=${TYPE_WORDS}]`,
].map((selector) => ({ selector, message: "Ask the sensor's traits, start method or advice, and not for its type." }));

export default ts.config(
  { ignores: ['dist', 'build', '.tap'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['**/*.{ts,tsx}'],
    ignores: ['src/math/kernels/**'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { project: ['tsconfig.json', 'tsconfig.tools.json'] } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
    },
  },
  {
    files: ['src/dashboard/**/*.{ts,tsx}'],
    languageOptions: { parserOptions: { project: ['src/dashboard/tsconfig.json'] } },
  },
  // AssemblyScript has types of its own, which asc checks.
  { files: ['src/math/kernels/**/*.ts'], extends: [ts.configs.recommended] },
  {
    files: ['src/**/*.{ts,tsx}'],
    plugins: { mins: { rules: { layers } } },
    rules: {
      'mins/layers': ['error', LAYERS],
      'no-restricted-imports': [
        'error',
        { patterns: [{ regex: '^(#src/|mins-server)', message: 'Inside src/, import by relative path.' }] },
      ],
    },
  },
  {
    // The date can be set back or forward at any time.
    files: ['src/**/*.ts'],
    ignores: ['src/dashboard/**', 'src/protocol/date.ts'],
    rules: {
      'no-restricted-properties': [
        'error',
        { object: 'Date', property: 'now', message: 'Time by performance.now(), or take a date from dateNow().' },
      ],
    },
  },
  {
    files: ['src/estimator/**/*.ts'],
    ignores: ['src/estimator/sensors/**', 'src/estimator/input/image-front-end.ts'],
    rules: { 'no-restricted-syntax': ['error', ...noSensorTypeNames] },
  },
  {
    // The estimator is pure: the same packets in the same order give the same bits.
    files: ['src/{estimator,maps,scans,simulator}/**/*.ts'],
    rules: {
      'no-restricted-globals': ['error', 'Date', 'performance', 'process', 'console', 'setTimeout', 'setInterval'],
      'no-restricted-properties': ['error', { object: 'Math', property: 'random' }],
    },
  },
);
