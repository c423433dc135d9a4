// Small dense linear systems, as a handler for XLA's foreign function interface. kernels/small_solve.py calls it.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "target.h"
#include "xla/ffi/api/ffi.h"

namespace ffi = xla::ffi;

namespace {

using Array = ffi::Buffer<ffi::F64>;

// Gauss's elimination with partial pivoting, on `size` rows of [A | B]. It leaves the solution in place of B.
void eliminate(double* rows, int64_t size, int64_t width) {
  for (int64_t step = 0; step < size; ++step) {
    double *pivot = rows + step * width, *largest = pivot;
    for (double* row = pivot + width; row < rows + size * width; row += width) {
      if (std::abs(row[step]) > std::abs(largest[step])) largest = row;
    }
    if (largest != pivot) std::swap_ranges(pivot + step, pivot + width, largest + step);
    const double inverse = 1 / pivot[step];
    for (int64_t j = step + 1; j < width; ++j) pivot[j] *= inverse;
    for (double* row = pivot + width; row < rows + size * width; row += width) {
      const double share = row[step];
      for (int64_t j = step + 1; j < width; ++j) row[j] -= share * pivot[j];
    }
  }
  for (int64_t step = size - 1; step > 0; --step) {
    for (double* row = rows; row < rows + step * width; row += width) {
      for (int64_t j = size; j < width; ++j) row[j] -= row[step] * rows[step * width + j];
    }
  }
}

// `batch` has one entry for each system.
ffi::Error solve_batch(Array batch, Array matrices, Array sides, ffi::Result<Array> result, int64_t count, bool transpose) {
  const int64_t size = matrices.dimensions().back(), width = size + count;
  std::vector<double> rows(size * width);
  for (size_t member = 0; member < batch.element_count(); ++member) {
    const double* matrix = matrices.typed_data() + member * size * size;
    for (int64_t i = 0; i < size; ++i) {
      for (int64_t j = 0; j < size; ++j) rows[i * width + j] = transpose ? matrix[j * size + i] : matrix[i * size + j];
      std::copy_n(sides.typed_data() + (member * size + i) * count, count, &rows[i * width + size]);
    }
    eliminate(rows.data(), size, width);
    for (int64_t i = 0; i < size; ++i) {
      std::copy_n(&rows[i * width + size], count, result->typed_data() + (member * size + i) * count);
    }
  }
  return ffi::Error::Success();
}

}  // namespace

DEFINE_KERNEL(small_solve, solve_batch,
              ffi::Ffi::Bind().Arg<Array>().Arg<Array>().Arg<Array>().Ret<Array>().Attr<int64_t>("count").Attr<bool>("transpose"));
