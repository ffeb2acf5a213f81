import { distance } from 'fastest-levenshtein';
import { FiresteelError } from '../errors.js';
import { EXECUTOR_ENV, executorVariables } from './environment.js';
import { settingsSchema, type Settings } from './schema.js';

/** Settings as text, by key. */
export type Conf = Readonly<Record<string, string>>;

const NEAR_MISS_EDITS_MAX = 2;

/** Spark's own keys start with one of these. Any other `spark.` key is the application's, to read with getConf. */
const SPARK_AREAS =
  /^spark\.(serializer|kryo\w*|jars|pyspark|python|yarn|kubernetes|mesos|hadoop|driver|executor\w*|rdd|io|rpc|shuffle|storage|memory|ui|sql|eventLog|dynamicAllocation|task|stage|network|scheduler|locality|submit|deploy|broadcast|cleaner|files|reducer|speculation|excludeOnFailure|authenticate|ssl)\b/;

/** Checks settings. The result's `warnings` name the keys that have no effect. */
export function resolveSettings(conf: Conf): { settings: Settings; warnings: string[] } {
  const unknown = Object.keys(conf).filter(
    (key) => !Object.hasOwn(settingsSchema.shape, key) && !key.startsWith(EXECUTOR_ENV),
  );
  const problems = unknown.flatMap((key) => {
    const meant = nearMiss(key);
    if (meant) return [`There is no setting ${key}. Did you mean ${meant}?`];
    return key.startsWith('firesteel.') ? [`There is no setting ${key}. \`firesteel submit --help\` lists them.`] : [];
  });
  executorVariables(conf);
  const parsed = settingsSchema.safeParse(conf);
  for (const { path, message } of parsed.error?.issues ?? []) {
    problems.push(`${String(path[0])} is ${JSON.stringify(conf[path[0] as string])}, but must be ${message}.`);
  }
  if (!parsed.success || problems.length > 0) throw new FiresteelError(problems.join('\n'));

  const ignored = unknown.filter((key) => SPARK_AREAS.test(key) || !key.startsWith('spark.'));
  const warnings = ignored.length > 0 ? [`These settings have no effect in Firesteel: ${ignored.join(', ')}.`] : [];
  return { settings: parsed.data, warnings };
}

function nearMiss(key: string): string | undefined {
  const edits = (known: string): number =>
    Math.min(...[key, `spark.${key}`].map((spelling) => distance(spelling.toLowerCase(), known.toLowerCase())));
  const [nearest] = Object.keys(settingsSchema.shape).sort((a, b) => edits(a) - edits(b));
  return edits(nearest) <= NEAR_MISS_EDITS_MAX ? nearest : undefined;
}
