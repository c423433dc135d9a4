// The kernels of the viscous flow, as handlers for XLA's foreign function interface.
// kernels/transport.py and kernels/tridiagonal.py call them.

#include <memory>
#include <utility>

#include "xla/ffi/api/ffi.h"

namespace {

// The parts of a `Transport`.
struct Given {
  int rings, rays;
  const double *vorticity, *stream, *source, *area, *spacing;
  const double* near = spacing + rings - 1;
  double viscosity = near[rings], step = near[rings + 1], turn = 6.283185307179586 / rays;
  // A field of scratch has a spare row.
  int cells = rings * rays, padded = cells + rays;
};

// The changes of those parts that have any, or their cotangents, which lie one after another.
template <typename Real> struct Varied {
  Real *vorticity, *stream, *source, *viscosity, *step;
  Varied(const Given& at, Real* first)
      : vorticity(first), stream(first + at.cells), source(stream + at.cells), viscosity(source + at.cells), step(viscosity + 1) {}
};

}  // namespace

#define KERNELS "transport_grid.h"
#include "each_target.h"

namespace ffi = xla::ffi;

namespace {

using Array = ffi::Buffer<ffi::F64>;
using ComplexArray = ffi::Buffer<ffi::C128>;
using Sweep = void (*)(const Given&, const double*, double*, double*);

// The arguments are one entry for each grid, the five parts of the elements, and any linear operand.
ffi::Error over_batch(Sweep sweep, ffi::RemainingArgs arguments, Array result, int rings, int rays) {
  if (rings % 8 || rays % 8) return ffi::Error::InvalidArgument("rings and rays must come in eights");
  thread_local std::vector<double> scratch;
  scratch.resize(std::max<size_t>(scratch.size(), 9 * (rings + 1) * rays + 8));
  void* aligned = scratch.data();
  size_t room = scratch.size() * sizeof(double);
  std::align(64, 1, aligned, room);
  const size_t members = arguments.get<Array>(0)->element_count();
  for (size_t member = 0; member < members; ++member) {
    const auto own = [&](Array array) { return array.typed_data() + member * (array.element_count() / members); };
    const auto part = [&](size_t index) { return own(*arguments.get<Array>(index)); };
    const Given given{rings, rays, part(1), part(2), part(3), part(4), part(5)};
    sweep(given, part(arguments.size() - 1), static_cast<double*>(aligned), own(result));
  }
  return ffi::Error::Success();
}

ffi::Error find_rate(ffi::RemainingArgs arguments, ffi::Result<Array> result, int64_t rings, int64_t rays) {
  return over_batch(ON_THIS_CPU(rate), arguments, *result, rings, rays);
}

ffi::Error find_change(ffi::RemainingArgs arguments, ffi::Result<Array> result, int64_t rings, int64_t rays) {
  return over_batch(ON_THIS_CPU(change), arguments, *result, rings, rays);
}

ffi::Error find_pullback(ffi::RemainingArgs arguments, ffi::Result<Array> result, int64_t rings, int64_t rays) {
  return over_batch(ON_THIS_CPU(pullback), arguments, *result, rings, rays);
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

#define ON_GRID ffi::Ffi::Bind().RemainingArgs().Ret<Array>().Attr<int64_t>("rings").Attr<int64_t>("rays")
DEFINE_KERNEL(transport_rate, find_rate, ON_GRID);
DEFINE_KERNEL(transport_change, find_change, ON_GRID);
DEFINE_KERNEL(transport_pullback, find_pullback, ON_GRID);
DEFINE_KERNEL(tridiagonal_substitution, substitute_batch,
              ffi::Ffi::Bind().Arg<Array>().Arg<Array>().Arg<ComplexArray>().Ret<ComplexArray>().Attr<int64_t>("rows"));
