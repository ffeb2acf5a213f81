/*
 * A packed, register-blocked matrix product, after Goto and van de Geijn. gemm.c includes this file once for each
 * instruction set, having defined:
 *
 *   NAMED(name)  makes a name unique       LANES    doubles in a vector
 *   TARGET       the functions' attributes MR x NV  a tile of C, in rows and vectors: it stays in registers
 *   PIN(vector)  keeps it in a register
 *   KC           steps of the inner index: MR x KC of A stay in the first cache
 *   NC           columns: KC x NC of B stay in the second
 *   MC           rows: MC x KC of A stay in the third
 *   B_AHEAD      how many doubles ahead a tile asks for B, or 0 where that was found not to pay
 *
 * A tile starts from C and adds its products in the order of the inner index. The sizes above therefore have no
 * effect on rounding, and all kernels that fuse multiply and add give the same bits.
 */
#define NR (NV * LANES)

_Static_assert(MC % MR == 0 && NC % NR == 0, "Panels hold whole tiles.");
_Static_assert((MC + NC) * KC <= SCRATCH_DOUBLES, "Both panels fit in the scratch memory.");

typedef double NAMED(vector) __attribute__((vector_size(LANES * sizeof(double)), aligned(sizeof(double)), may_alias));
#define VECTOR NAMED(vector)

/* Packs `rows` of A, at most MR, so that each step of the inner index reads MR neighbours. */
TARGET static void NAMED(pack_a)(size_t rows, size_t depth, const double *a, size_t stride, double *restrict packed) {
  if (rows < MR) {
    for (size_t p = 0; p < depth; p++)
      for (size_t i = 0; i < MR; i++) packed[p * MR + i] = i < rows ? a[i * stride + p] : 0;
    return;
  }
  for (size_t p = 0; p < depth; p++) {
    UNROLLED for (size_t i = 0; i < MR; i++) packed[p * MR + i] = a[i * stride + p];
  }
}

/* Packs B as strips of NR columns, the last one filled up with zeros. */
TARGET static void NAMED(pack_b)(size_t depth, size_t cols, const double *b, size_t stride, double *restrict packed) {
  for (size_t p = 0; p < depth; p++, b += stride, packed += NR) {
    size_t j = 0;
    for (; j + NR <= cols; j += NR) {
      UNROLLED for (size_t line = 0; line < NR; line += LINE_DOUBLES) PREFETCH(b + ROWS_AHEAD * stride + j + line);
      UNROLLED for (size_t v = 0; v < NV; v++) ((VECTOR *)(packed + j * depth))[v] = ((const VECTOR *)(b + j))[v];
    }
    if (j == cols) continue;
    for (size_t rest = 0; rest < NR; rest++) packed[j * depth + rest] = j + rest < cols ? b[j + rest] : 0;
  }
}

/* One whole tile. `next` is the tile that follows, which is fetched while this one is computed. */
TARGET __attribute__((noinline)) static void NAMED(tile)(size_t depth, const double *a, const double *b, double *c,
                                                         size_t stride, const double *next) {
  VECTOR sums[MR][NV];
  UNROLLED for (size_t i = 0; i < MR; i++) {
    UNROLLED for (size_t v = 0; v < NV; v++) sums[i][v] = ((const VECTOR *)(c + i * stride))[v];
    UNROLLED for (size_t line = 0; line < NR; line += LINE_DOUBLES) PREFETCH(next + i * stride + line + LINE_DOUBLES - 1);
  }
  _Pragma("GCC unroll 4") for (size_t p = 0; p < depth; p++, a += MR, b += NR) {
    if (B_AHEAD > 0) PREFETCH(b + B_AHEAD);
    UNROLLED for (size_t i = 0; i < MR; i++) {
      UNROLLED for (size_t v = 0; v < NV; v++) {
        VECTOR sum = sums[i][v] + a[i] * ((const VECTOR *)b)[v];
        PIN(sum);
        sums[i][v] = sum;
      }
    }
  }
  UNROLLED for (size_t i = 0; i < MR; i++) {
    UNROLLED for (size_t v = 0; v < NV; v++) ((VECTOR *)(c + i * stride))[v] = sums[i][v];
  }
}

/* A tile that the edge of C cuts off goes through a whole one on the stack. */
TARGET static void NAMED(edge_tile)(size_t rows, size_t cols, size_t depth, const double *a, const double *b, double *c,
                                    size_t stride) {
  double whole[MR * NR] = {0};
  for (size_t i = 0; i < rows; i++)
    for (size_t j = 0; j < cols; j++) whole[i * NR + j] = c[i * stride + j];
  NAMED(tile)(depth, a, b, whole, NR, whole);
  for (size_t i = 0; i < rows; i++)
    for (size_t j = 0; j < cols; j++) c[i * stride + j] = whole[i * NR + j];
}

TARGET static void NAMED(gemm)(size_t m, size_t n, size_t k, const double *a, const double *b, double *c,
                               double *scratch) {
  if (m == 0 || n == 0 || k == 0) return;
  double *const packed_b = scratch, *const packed_a = scratch + KC * NC;
  const size_t mc = even_step(m, MC, MR), nc = even_step(n, NC, NR), kc = even_step(k, KC, 1);
  for (size_t top = 0; top < m; top += mc) {
    const size_t height = smaller(mc, m - top);
    for (size_t p = 0; p < k; p += kc) {
      const size_t depth = smaller(kc, k - p);
      for (size_t left = 0; left < n; left += nc) {
        const size_t width = smaller(nc, n - left);
        NAMED(pack_b)(depth, width, b + p * n + left, n, packed_b);
        for (size_t i = 0; i < height; i += MR) {
          const size_t rows = smaller(MR, height - i);
          double *const strip = packed_a + i * depth, *const row = c + (top + i) * n + left;
          /* Packed at its first use, when it is about to be wanted in the first cache anyway. */
          if (left == 0) NAMED(pack_a)(rows, depth, a + (top + i) * k + p, k, strip);
          for (size_t j = 0; j < width; j += NR) {
            const double *const next = j + NR < width ? row + j + NR : row + MR * n;
            if (rows == MR && j + NR <= width) NAMED(tile)(depth, strip, packed_b + j * depth, row + j, n, next);
            else NAMED(edge_tile)(rows, smaller(NR, width - j), depth, strip, packed_b + j * depth, row + j, n);
          }
        }
      }
    }
  }
}

#undef NAMED
#undef TARGET
#undef PIN
#undef LANES
#undef MR
#undef NV
#undef NR
#undef KC
#undef NC
#undef MC
#undef B_AHEAD
#undef VECTOR
