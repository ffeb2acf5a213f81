// Builds dist/pages: all that a browser loads, with its libraries inside, so that nothing comes from elsewhere.
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { build } from 'rolldown';

const SOURCE = 'packages/ui/pages';
const STYLE_SHEETS = [
  'node_modules/uplot/dist/uPlot.min.css',
  `${SOURCE}/styles/base.css`,
  `${SOURCE}/styles/drawings.css`,
];

export async function buildPages() {
  const result = await build({
    platform: 'browser',
    input: { application: `${SOURCE}/main.tsx`, refresh: `${SOURCE}/refresh.ts` },
    tsconfig: `${SOURCE}/tsconfig.json`,
    // The pages take formatters from modules whose other functions need Node. Those are shaken out.
    external: /^node:/,
    treeshake: { moduleSideEffects: (id, isExternal) => !isExternal },
    output: { dir: 'dist/pages', format: 'esm', minify: true, comments: false },
  });
  writeFileSync('dist/pages/style.css', STYLE_SHEETS.map((file) => readFileSync(file, 'utf8')).join('\n'));
  copyFileSync(`${SOURCE}/icon.svg`, 'dist/pages/icon.svg');
  return result;
}
