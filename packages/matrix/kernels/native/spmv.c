/* A sparse matrix times a vector. It waits for memory and not for arithmetic, so one version serves all processors. */
#include "kernels.h"

/* How many entries ahead to ask for x. It is asked into the second cache, which can await more lines than the first. */
#define ENTRIES_AHEAD 64

void multiply_rows(size_t count, const int32_t *rows, const int32_t *starts, const int32_t *cols, const double *values,
                   const double *x, double *y) {
  const ptrdiff_t last_ahead = starts[count] - ENTRIES_AHEAD;
  for (size_t r = 0; r < count; r++) {
    const ptrdiff_t end = starts[r + 1], ahead = end <= last_ahead ? ENTRIES_AHEAD : 0;
    double sum = 0;
    for (ptrdiff_t e = starts[r]; e < end; e++) {
      __builtin_prefetch(x + cols[e + ahead], 0, 2);
      sum += values[e] * x[cols[e]];
    }
    y[rows[r]] = sum;
  }
}
