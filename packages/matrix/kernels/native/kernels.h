/* The arithmetic of the addon. It knows nothing of Node, so it can be compiled and tested for any processor. */
#ifndef FIRESTEEL_KERNELS_H
#define FIRESTEEL_KERNELS_H

#include <stddef.h>
#include <stdint.h>

/* The doubles of scratch memory that a product needs, whatever its size. */
#define SCRATCH_DOUBLES (1 << 19)

/*
 * C += A B, where A is m x k, B is k x n and C is m x n, each row by row with no gaps.
 * `scratch` is aligned to 64 bytes.
 */
typedef void gemm_function(size_t m, size_t n, size_t k, const double *a, const double *b, double *c, double *scratch);

struct kernel {
  const char *name;
  gemm_function *gemm;
};

#define KERNELS_MAX 3

/* Lists the kernels that this processor can run, the fastest first, and returns their number. */
size_t supported_kernels(struct kernel list[KERNELS_MAX]);

/*
 * y[rows[r]] = the product of x with row r, for `count` rows. Row r has the entries from starts[r] up to
 * starts[r + 1]. The caller vouches for every index.
 */
void multiply_rows(size_t count, const int32_t *rows, const int32_t *starts, const int32_t *cols, const double *values,
                   const double *x, double *y);

#endif
