import type { Benchmark } from './row.js';

export const SQL_BENCHMARKS: Record<string, Benchmark> = {};
