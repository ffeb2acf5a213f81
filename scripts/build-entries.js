// Writes dist/entry: for each entry point, an ES module and a CommonJS file that hand out what load.ts loads.
import { mkdirSync, writeFileSync } from 'node:fs';

/** `chunks` are the bundler's, and say what each entry point exports. */
export function buildEntries(names, chunks) {
  mkdirSync('dist/entry', { recursive: true });
  for (const name of names) {
    const { exports } = chunks.find((chunk) => chunk.fileName === `${name}.js`);
    writeFileSync(
      `dist/entry/${name}.js`,
      `import { load } from '../load.js';\nexport const { ${exports.join(', ')} } = load('${name}', import.meta.url);\n`,
    );
    writeFileSync(
      `dist/entry/${name}.cjs`,
      `module.exports = require('../load.cjs').load('${name}', typeof __filename === 'string' ? __filename : undefined, module);\n`,
    );
  }
}
