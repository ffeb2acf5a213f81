import type { Benchmark } from './row.js';

export const MONITORING_BENCHMARKS: Record<string, Benchmark> = {};
