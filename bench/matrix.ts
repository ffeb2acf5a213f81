import type { Benchmark } from './row.js';

export const MATRIX_BENCHMARKS: Record<string, Benchmark> = {};
