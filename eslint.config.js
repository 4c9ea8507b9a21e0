import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';

// A folder of src/ imports only from the rows below its own.
const LAYERS = [
  ['cli'],
  ['server', 'dashboard'],
  ['fleet'],
  ['client', 'recordings', 'simulator', 'evaluation'],
  ['estimator'],
  ['vision'],
  ['protocol'],
  ['math'],
];

const layering = LAYERS.flatMap((row, depth) =>
  row.map((folder) => {
    const forbidden = LAYERS.slice(0, depth + 1)
      .flat()
      .filter((other) => other !== folder);
    const patterns = [
      {
        regex: `^(\\.\\./)+(${forbidden.join('|')})/`,
        message: `${folder}/ may import only from the layers below it.`,
      },
      { regex: '^(#src/|mins-server)', message: 'Inside src/, import by relative path.' },
    ];
    return { files: [`src/${folder}/**/*.{ts,tsx}`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
  }),
);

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
  ...layering,
  {
    // The estimator is pure: the same packets in the same order give the same bits.
    files: ['src/estimator/**/*.ts', 'src/simulator/**/*.ts'],
    rules: {
      'no-restricted-globals': ['error', 'Date', 'performance', 'process', 'console', 'setTimeout', 'setInterval'],
      'no-restricted-properties': ['error', { object: 'Math', property: 'random' }],
    },
  },
);
