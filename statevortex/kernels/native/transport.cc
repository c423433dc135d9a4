// The kernels of the viscous flow, as handlers for XLA's foreign function interface.
// kernels/transport.py and kernels/tridiagonal.py call them.

#include <memory>

#include "xla/ffi/api/ffi.h"

namespace {

// Where the parts of a `Transport` lie among its elements. The vorticity is first.
struct Layout {
  int rings, rays, cells = rings * rays, padded = cells + rays;
  int stream = cells, source = 2 * cells, area = 3 * cells, spacing = 4 * cells, near = spacing + rings - 1;
  int viscosity = near + rings, step = viscosity + 1, size = step + 1;
  double turn = 6.283185307179586 / rays;
};

}  // namespace

#define KERNELS "transport_grid.h"
#include "each_target.h"

namespace ffi = xla::ffi;

namespace {

using Array = ffi::Buffer<ffi::F64>;
using ComplexArray = ffi::Buffer<ffi::C128>;
using Sweep = void (*)(const Layout&, const double*, const double*, double*, double*);

// `batch` has one entry for each grid.
ffi::Error over_batch(Sweep sweep, Array batch, Array elements, Array linear, Array result, int64_t rings, int64_t rays) {
  if (rings % 8 || rays % 8) return ffi::Error::InvalidArgument("rings and rays must come in eights");
  const Layout at{static_cast<int>(rings), static_cast<int>(rays)};
  thread_local std::vector<double> scratch;
  scratch.resize(std::max<size_t>(scratch.size(), 9 * at.padded));
  const size_t members = batch.element_count();
  for (size_t member = 0; member < members; ++member) {
    const auto part = [&](Array& array) { return array.typed_data() + member * (array.element_count() / members); };
    sweep(at, part(elements), part(linear), scratch.data(), part(result));
  }
  return ffi::Error::Success();
}

ffi::Error find_rate(Array batch, Array elements, ffi::Result<Array> result, int64_t rings, int64_t rays) {
  return over_batch(ON_THIS_CPU(rate), batch, elements, elements, *result, rings, rays);
}

ffi::Error find_change(Array batch, Array elements, Array linear, ffi::Result<Array> result, int64_t rings, int64_t rays) {
  return over_batch(ON_THIS_CPU(change), batch, elements, linear, *result, rings, rays);
}

ffi::Error find_pullback(Array batch, Array elements, Array linear, ffi::Result<Array> result, int64_t rings, int64_t rays) {
  return over_batch(ON_THIS_CPU(pullback), batch, elements, linear, *result, rings, rays);
}

ffi::Error substitute_batch(Array batch, Array factors, ComplexArray sides, ffi::Result<ComplexArray> result, int64_t rows) {
  const int64_t columns = factors.dimensions().back(), size = 2 * rows * columns;
  for (size_t member = 0; member < batch.element_count(); ++member) {
    ON_THIS_CPU(substitute)(rows, columns, factors.typed_data() + member * size,
                            static_cast<const double*>(sides.untyped_data()) + member * size,
                            static_cast<double*>(result->untyped_data()) + member * size);
  }
  return ffi::Error::Success();
}

}  // namespace

#define ON_GRID Ret<Array>().Attr<int64_t>("rings").Attr<int64_t>("rays")
DEFINE_KERNEL(transport_rate, find_rate, ffi::Ffi::Bind().Arg<Array>().Arg<Array>().ON_GRID);
DEFINE_KERNEL(transport_change, find_change, ffi::Ffi::Bind().Arg<Array>().Arg<Array>().Arg<Array>().ON_GRID);
DEFINE_KERNEL(transport_pullback, find_pullback, ffi::Ffi::Bind().Arg<Array>().Arg<Array>().Arg<Array>().ON_GRID);
DEFINE_KERNEL(tridiagonal_substitution, substitute_batch,
              ffi::Ffi::Bind().Arg<Array>().Arg<Array>().Arg<ComplexArray>().Ret<ComplexArray>().Attr<int64_t>("rows"));
