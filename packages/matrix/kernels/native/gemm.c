/* One matrix product for each instruction set, and the choice among them. Compile with -ffp-contract=fast. */
#include "kernels.h"

#define UNROLLED _Pragma("GCC unroll 16")
#define PREFETCH(address) __builtin_prefetch(address)
#define LINE_DOUBLES 8

/* It emits nothing, but fixes the order of the sums. Left to itself GCC spills them, at half the speed. */
#define PIN_TO(registers, vector) __asm__ volatile("" : "+" registers(vector))

/* Rows are pages apart, so the processor does not fetch the next ones by itself. */
#define ROWS_AHEAD 4

static inline size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

/* A multiple of `unit`, at most `most`, that cuts `total` into even parts: a thin last part would run slowly. */
static inline size_t even_step(size_t total, size_t most, size_t unit) {
  const size_t parts = (total + most - 1) / most;
  return (total + parts * unit - 1) / (parts * unit) * unit;
}

/* Vectors of 128 bits, which the compiler maps to NEON, SSE2 or whatever the processor has. */
#define NAMED(name) portable_##name
#define TARGET
#define LANES 2
#ifdef __aarch64__
#define PIN(vector) PIN_TO("w", vector)
#define MR 6
#define NV 4
#else
#define PIN(vector)
#define MR 4
#define NV 2
#endif
#define KC 256
#define NC 128
#define MC 1536
#define B_AHEAD 0
#include "gemm-template.h"

#ifdef __x86_64__

/* Of 16 registers, 12 hold the tile. */
#define NAMED(name) avx2_##name
#define TARGET __attribute__((target("avx2,fma")))
#define PIN(vector) PIN_TO("x", vector)
#define LANES 4
#define MR 6
#define NV 2
#define KC 256
#define NC 128
#define MC 1536
#define B_AHEAD 160
#include "gemm-template.h"

/* Of 32 registers, 24 hold the tile. Tests define EMULATE_AVX512, which has the compiler use narrower vectors. */
#define NAMED(name) avx512_##name
#ifdef EMULATE_AVX512
#define HAS_AVX512 1
#define TARGET
#define PIN(vector)
#else
#define HAS_AVX512 __builtin_cpu_supports("avx512f")
#define TARGET __attribute__((target("avx512f,fma")))
#define PIN(vector) PIN_TO("v", vector)
#endif
#define LANES 8
#define MR 8
#define NV 3
#define KC 256
#define NC 240
#define MC 1536
#define B_AHEAD 0
#include "gemm-template.h"

#endif

size_t supported_kernels(struct kernel list[KERNELS_MAX]) {
  size_t count = 0;
#ifdef __x86_64__
  /* These also ask whether the operating system saves the wider registers. */
  __builtin_cpu_init();
  if (HAS_AVX512) list[count++] = (struct kernel){"avx512", avx512_gemm};
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) list[count++] = (struct kernel){"avx2", avx2_gemm};
#endif
  list[count++] = (struct kernel){"portable", portable_gemm};
  return count;
}
