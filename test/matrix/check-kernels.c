/* Runs every kernel that this build of gemm.c offers against plain loops. It needs no Node, so an emulator can run it. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "kernels.h"

static double *filled(size_t count) {
  /* One past an aligned start, and with nothing spare at the end for a sanitiser to forgive. */
  double *numbers = (double *)malloc((count + 1) * sizeof(double)) + 1;
  for (size_t i = 0; i < count; i++) numbers[i] = rand() % 19 - 9;
  return numbers;
}

static size_t errors_in(gemm_function *gemm, size_t m, size_t n, size_t k) {
  static _Alignas(64) double scratch[SCRATCH_DOUBLES];
  double *a = filled(m * k), *b = filled(k * n), *c = filled(m * n), *expected = filled(m * n);
  if (m * n * k > 1) a[m * k - 1] = INFINITY, b[0] = NAN;
  for (size_t at = 0; at < m * n; at++) {
    expected[at] = c[at];
    for (size_t p = 0; p < k; p++) expected[at] += a[at / n * k + p] * b[p * n + at % n];
  }
  gemm(m, n, k, a, b, c, scratch);
  size_t errors = 0;
  for (size_t at = 0; at < m * n; at++) errors += c[at] != expected[at] && !(isnan(c[at]) && isnan(expected[at]));
  free(a - 1), free(b - 1), free(c - 1), free(expected - 1);
  return errors;
}

int main(void) {
  /* The last three are larger than a panel along one side each. */
  const size_t shapes[][3] = {{0, 3, 3},    {3, 3, 0},     {1, 1, 1},     {1, 53, 7},  {53, 1, 7},
                              {24, 48, 16}, {2111, 29, 5}, {13, 1103, 9}, {19, 31, 1031}};
  struct kernel kernels[KERNELS_MAX];
  for (size_t i = 0, count = supported_kernels(kernels); i < count; i++) {
    size_t errors = 0;
    for (size_t s = 0; s < sizeof shapes / sizeof *shapes; s++)
      errors += errors_in(kernels[i].gemm, shapes[s][0], shapes[s][1], shapes[s][2]);
    printf("%s: %zu errors\n", kernels[i].name, errors);
  }
}
