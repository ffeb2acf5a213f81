import type { Benchmark } from './row.js';

export const GRAPH_BENCHMARKS: Record<string, Benchmark> = {};
