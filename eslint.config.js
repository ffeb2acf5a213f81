import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** Each package may import only those before it. */
const LAYERS = ['core', 'executor', 'library', 'matrix', 'graph', 'sql', 'ml', 'cluster', 'ui', 'application', 'cli'];

const SOCKETS = {
  regex: '^(@grpc/|node:(net|tls|http2?|https|dgram)$)',
  message: 'The engine and its libraries open no sockets.',
};

const layerRules = LAYERS.map((layer, index) => {
  const later = [...LAYERS.slice(index + 1), 'index'];
  const upwards = {
    regex: `^(\\.\\./)+(${later.join('|')})[/.]`,
    message: `${layer} may import only: ${LAYERS.slice(0, index).join(', ') || 'itself'}.`,
  };
  return {
    files: [`packages/${layer}/**`],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: index < LAYERS.indexOf('cluster') ? [upwards, SOCKETS] : [upwards] },
      ],
    },
  };
});

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: { console: 'readonly', process: 'readonly', URL: 'readonly', setTimeout: 'readonly' } },
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', varsIgnorePattern: '^_' }],
      eqeqeq: 'error',
    },
  },
  {
    files: ['packages/**/*.{ts,tsx}', 'examples/**/*.ts', 'bench/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeCheckedOnly],
    languageOptions: {
      parserOptions: {
        project: ['tsconfig.json', 'tsconfig.programs.json', 'packages/ui/pages/tsconfig.json'],
        tsconfigRootDir: import.meta.dirname,
      },
    },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
  // Tests need no types, and those of the pages read JSON that has none.
  { files: ['test/ui/**'], rules: { '@typescript-eslint/no-explicit-any': 'off' } },
  ...layerRules,
  {
    files: ['examples/**'],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [{ regex: '(^|/)(packages|dist)/', message: 'Examples use only the public API.' }] },
      ],
    },
  },
);
