import { parse } from 'yaml';
import * as z from 'zod';
import { parseDuration, parseSize } from '../../../packages/core/settings/units.js';
import { run } from './processes.js';

const words = z.array(z.string());
const milliseconds = z
  .string()
  .transform((text) => parseDuration(text, 's'))
  .pipe(z.number());
const bytes = z.coerce
  .string()
  .transform((text) => parseSize(text, 'b'))
  .pipe(z.number());

const volume = z.union([
  z.strictObject({
    type: z.enum(['bind', 'volume']),
    source: z.string(),
    target: z.string(),
    read_only: z.boolean().optional(),
  }),
  z.string().transform((text) => {
    const [source, target, mode] = text.split(':');
    return { type: source.startsWith('/') ? 'bind' : 'volume', source, target, read_only: mode === 'ro' };
  }),
]);

const port = z
  .string()
  .regex(/^[\d.]+:\d+:\d+(\/tcp)?$/, 'a port must name the address that it is published on')
  .transform((text) => {
    const [host, published, target] = text.split(/[:/]/);
    return { host, published, target };
  });

/** Strict, so that the file cannot gain a key that the test silently passes over. */
const service = z.strictObject({
  image: z.string(),
  pull_policy: z.literal('never'),
  build: z
    .strictObject({ context: z.string(), dockerfile: z.string(), args: z.record(z.string(), z.string()) })
    .optional(),
  entrypoint: words.optional(),
  command: words.optional(),
  environment: z.record(z.string(), z.string()).default({}),
  user: z.string().optional(),
  working_dir: z.string(),
  hostname: z.string().optional(),
  cap_drop: words.default([]),
  network_mode: z.literal('none').optional(),
  volumes: z.array(volume).default([]),
  ports: z.array(port).default([]),
  profiles: words.default([]),
  depends_on: z
    .record(z.string(), z.strictObject({ condition: z.enum(['service_healthy', 'service_completed_successfully']) }))
    .default({}),
  deploy: z
    .strictObject({
      replicas: z.number(),
      resources: z.strictObject({ limits: z.strictObject({ cpus: z.coerce.number(), memory: bytes }) }),
    })
    .optional(),
  healthcheck: z
    .strictObject({
      test: z.tuple([z.literal('CMD')], z.string()),
      interval: milliseconds,
      timeout: milliseconds,
      retries: z.number(),
      start_period: milliseconds,
    })
    .optional(),
  restart: z.string().optional(),
  stop_grace_period: milliseconds.default(10_000),
});

export type Service = z.output<typeof service>;

/** The services, as Compose itself validates and resolves them. */
export async function readComposeFile(file: string, variables: Record<string, string>) {
  const environment = Object.entries({ PATH: process.env.PATH, ...variables }).map((pair) => pair.join('='));
  const resolved = await run([
    'env',
    '-i',
    ...environment,
    'docker-compose',
    '-f',
    file,
    '--profile',
    'client',
    'config',
  ]);
  return z.record(z.string(), service).parse(parse(resolved).services);
}
