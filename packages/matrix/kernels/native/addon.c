/* Hands the kernels to JavaScript. They work in place on typed arrays, shared or not, and keep no state. */
#define NAPI_VERSION 8
#include <node_api.h>

#include "kernels.h"

#define ALIGNMENT 64
#define SCRATCH_LENGTH (SCRATCH_DOUBLES + ALIGNMENT / sizeof(double))

struct array {
  void *data;
  size_t length;
};

static bool read_array(napi_env env, napi_value value, napi_typedarray_type wanted, struct array *array) {
  napi_typedarray_type type;
  return napi_get_typedarray_info(env, value, &type, &array->length, &array->data, NULL, NULL) == napi_ok &&
         type == wanted;
}

static bool read_doubles(napi_env env, napi_value value, uint64_t length, struct array *array) {
  return read_array(env, value, napi_float64_array, array) && array->length == length;
}

static napi_value refuse(napi_env env) {
  napi_throw_type_error(env, NULL, "A matrix kernel was given arrays of the wrong type or length.");
  return NULL;
}

/* (m, n, k, a, b, c, scratch) */
static napi_value call_gemm(napi_env env, napi_callback_info info) {
  napi_value args[7];
  size_t count = 7;
  void *gemm;
  uint32_t m, n, k;
  struct array a, b, c, scratch;
  const bool is_valid =
      napi_get_cb_info(env, info, &count, args, NULL, &gemm) == napi_ok &&
      napi_get_value_uint32(env, args[0], &m) == napi_ok && napi_get_value_uint32(env, args[1], &n) == napi_ok &&
      napi_get_value_uint32(env, args[2], &k) == napi_ok && read_doubles(env, args[3], (uint64_t)m * k, &a) &&
      read_doubles(env, args[4], (uint64_t)k * n, &b) && read_doubles(env, args[5], (uint64_t)m * n, &c) &&
      read_doubles(env, args[6], SCRATCH_LENGTH, &scratch);
  if (!is_valid) return refuse(env);
  double *const aligned = (double *)(((uintptr_t)scratch.data + ALIGNMENT - 1) & -(uintptr_t)ALIGNMENT);
  ((gemm_function *)gemm)(m, n, k, a.data, b.data, c.data, aligned);
  return NULL;
}

/* (rows, starts, cols, values, x, y) */
static napi_value call_multiply_rows(napi_env env, napi_callback_info info) {
  napi_value args[6];
  size_t count = 6;
  struct array rows, starts, cols, values, x, y;
  const bool is_valid =
      napi_get_cb_info(env, info, &count, args, NULL, NULL) == napi_ok &&
      read_array(env, args[0], napi_int32_array, &rows) && read_array(env, args[1], napi_int32_array, &starts) &&
      read_array(env, args[2], napi_int32_array, &cols) && read_doubles(env, args[3], cols.length, &values) &&
      read_array(env, args[4], napi_float64_array, &x) && read_array(env, args[5], napi_float64_array, &y) &&
      starts.length == rows.length + 1 && (size_t)((int32_t *)starts.data)[rows.length] == cols.length;
  if (!is_valid) return refuse(env);
  multiply_rows(rows.length, rows.data, starts.data, cols.data, values.data, x.data, y.data);
  return NULL;
}

static bool add_function(napi_env env, napi_value owner, const char *name, napi_callback callback, void *data) {
  napi_value function;
  return napi_create_function(env, name, NAPI_AUTO_LENGTH, callback, data, &function) == napi_ok &&
         napi_set_named_property(env, owner, name, function) == napi_ok;
}

/* { gemm: { [kernel]: function }, scratchLength, multiplyRows } */
NAPI_MODULE_INIT() {
  struct kernel kernels[KERNELS_MAX];
  napi_value gemm, scratch_length;
  bool is_made = napi_create_object(env, &gemm) == napi_ok &&
                 napi_set_named_property(env, exports, "gemm", gemm) == napi_ok &&
                 napi_create_uint32(env, SCRATCH_LENGTH, &scratch_length) == napi_ok &&
                 napi_set_named_property(env, exports, "scratchLength", scratch_length) == napi_ok &&
                 add_function(env, exports, "multiplyRows", call_multiply_rows, NULL);
  for (size_t i = 0, count = supported_kernels(kernels); i < count; i++)
    is_made = is_made && add_function(env, gemm, kernels[i].name, call_gemm, (void *)kernels[i].gemm);
  if (!is_made) napi_throw_error(env, NULL, "The matrix kernels could not be registered.");
  return exports;
}
