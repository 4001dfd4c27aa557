import type { Plugin } from 'esbuild';

/** An `import` of one of these reads every export, lazy ones too: `node:http` loads all of undici, for example. */
const COSTLY = /^(node:)?(crypto|fs|http|net|process|tls|util|zlib|buffer|os|stream)$/;

/** Reaches such modules through `require`, which leaves unused exports alone and so shortens a cold start. */
export const requiredBuiltins: Plugin = {
  name: 'required-builtins',
  setup(build) {
    build.onResolve({ filter: COSTLY }, ({ path, kind }) =>
      kind === 'import-statement'
        ? { path: path.replace('node:', ''), namespace: 'builtin', sideEffects: false }
        : undefined,
    );
    build.onLoad({ filter: /./, namespace: 'builtin' }, ({ path }) => ({
      contents: `module.exports = require('node:${path}');`,
    }));
  },
};
