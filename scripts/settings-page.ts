/** Writes docs/settings.md from the schema: `npx tsx scripts/settings-page.ts`. A test fails when the page is stale. */
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { format } from 'prettier';
import { describeSettings } from '../packages/core/settings/schema.js';

const INTRODUCTION = `# Settings

Give settings to \`Context.create({ conf })\`, or to [\`firesteel submit\`](cli.md#submit) with \`--conf key=value\`. Keys are
Spark's where Spark has one.

- **Sizes** are whole numbers with \`b\`, \`k\`, \`m\`, \`g\` or \`t\`, in powers of 1024. A bare number is MiB for memory and
  \`maxSizeInFlight\`, KiB for \`blockSize\`, and otherwise bytes.
- **Times** are whole numbers with \`ms\`, \`s\`, \`m\`, \`h\` or \`d\`. A bare number is milliseconds for \`locality.wait\` and
  \`excludeOnFailure.timeout\`, and otherwise seconds.
- \`spark.executorEnv.NAME\` sets the [environment variable](packages.md#environment-variables-time-zone-and-locale) NAME on executors.
- A key within two edits of one below is an error that names the one meant, and so is an unknown \`firesteel.\` key.
  Spark's other keys are ignored with one warning. Your own, such as \`spark.myapp.limit\`, are in \`sc.getConf()\`.
`;

export function settingsPage(): Promise<string> {
  const rows = describeSettings().map(
    ({ key, fallback, meaning }) => `| \`${key}\` | ${fallback || 'none'} | ${meaning} |`,
  );
  return format([INTRODUCTION, '| Key | Default | Meaning |', '|-|-|-|', ...rows].join('\n'), { parser: 'markdown' });
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  writeFileSync(new URL('../docs/settings.md', import.meta.url), await settingsPage());
}
