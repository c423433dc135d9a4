// The planar pair sums, as handlers for XLA's foreign function interface. kernels/pairs.py calls them.

#include <cstdint>

#include "xla/ffi/api/ffi.h"

namespace ffi = xla::ffi;

namespace {

enum Row { kX, kZ, kCore4, kStrength, kBlobRows };
enum class PlanarLaw { kVelocity, kChange, kPullback, kNear, kNearPullback };

struct Range {
  int64_t begin, end;
};

// One member of a batch. The first `targets` blobs feel the others; if there are none, all feel all.
// A null row is zeros.
struct PairSum {
  const double *rows[2 * kBlobRows], *target_rows[2 * kBlobRows];
  int64_t targets, count;
  double* sums;
  int64_t width;
  bool images;
};

}  // namespace

#define KERNELS "planar_laws.h"
#include "each_target.h"

namespace {

using Array = ffi::Buffer<ffi::F64>;

int64_t dimension(const Array& array, int from_end) { return array.dimensions()[array.dimensions().size() - from_end]; }

// The operands are the live count, the blobs and, but for the velocity, what the law is linear in.
// All have the same leading axes.
template <PlanarLaw kLaw> ffi::Error sum_batch(ffi::RemainingArgs operands, ffi::Result<Array> result, int64_t targets, bool single, bool images) {
  const Array counts = *operands.get<Array>(0), blobs = *operands.get<Array>(1);
  const Array linear = *operands.get<Array>(operands.size() - 1);
  const int64_t capacity = dimension(blobs, 1), linear_rows = dimension(linear, 2), linear_width = dimension(linear, 1);
  const int64_t width = dimension(*result, 1), result_size = dimension(*result, 2) * width;
  std::fill_n(result->typed_data(), result->element_count(), 0.0);
  for (size_t member = 0; member < counts.element_count(); ++member) {
    const double live = counts.typed_data()[member];
    PairSum sum{{}, {}, targets, targets, result->typed_data() + member * result_size, width, images};
    if (live > targets) sum.count = live < capacity ? int64_t(live) : capacity;
    for (int k = 0; k < kBlobRows; ++k) {
      sum.rows[k] = sum.target_rows[k] = blobs.typed_data() + (member * kBlobRows + k) * capacity;
    }
    for (int k = 0; kLaw != PlanarLaw::kVelocity && k < linear_rows; ++k) {
      sum.target_rows[kBlobRows + k] = linear.typed_data() + (member * linear_rows + k) * linear_width;
      sum.rows[kBlobRows + k] = kLaw == PlanarLaw::kPullback && targets ? nullptr : sum.target_rows[kBlobRows + k];
    }
    sum.target_rows[kStrength] = nullptr;
    (single ? ON_THIS_CPU(planar_sum<float>) : ON_THIS_CPU(planar_sum<double>))(kLaw, sum);
  }
  return ffi::Error::Success();
}

auto binding() { return ffi::Ffi::Bind().RemainingArgs().Ret<Array>().Attr<int64_t>("targets").Attr<bool>("single").Attr<bool>("images"); }

}  // namespace

DEFINE_KERNEL(planar_velocity, sum_batch<PlanarLaw::kVelocity>, binding());
DEFINE_KERNEL(planar_change, sum_batch<PlanarLaw::kChange>, binding());
DEFINE_KERNEL(planar_pullback, sum_batch<PlanarLaw::kPullback>, binding());
DEFINE_KERNEL(planar_near, sum_batch<PlanarLaw::kNear>, binding());
DEFINE_KERNEL(planar_near_pullback, sum_batch<PlanarLaw::kNearPullback>, binding());
