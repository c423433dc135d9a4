// How two vortex blobs in the plane act on each other. kernels/planar.py has the same sums in JAX.
//
//   (u, w) = G (dz, -dx) K / 2 pi,   K = 1 / sqrt(r^4 + core4_a + core4_b)

#include "pair_loops.h"

template <int kSign, typename V> INLINE V times(V value) { return kSign < 0 ? -value : value; }

// With kSign = -1, each blob feels the image of the other in the plane z = 0.
// `k` is 2 K, so each law's kScale has a further half.
template <typename V, int kSign> struct Separation {
  V dx, dz, r2, k;
  INLINE Separation(const V* a, const V* b)
      : dx(a[kX] - b[kX]), dz(a[kZ] - times<kSign>(b[kZ])), r2(dx * dx + dz * dz), k(twice_rsqrt(r2 * r2 + (a[kCore4] + b[kCore4]))) {}
};

template <int kSign> struct Velocity {
  static constexpr int kInputs = 4, kOutputs = 2;
  static constexpr bool kReachesSources = false;
  static constexpr double kScale = 1 / (4 * M_PI);

  template <typename V> static INLINE void act(const V* a, const V* b, V* on_a, V* on_b) {
    const Separation<V, kSign> s(a, b);
    const V along_x = s.dx * s.k, along_z = s.dz * s.k;
    on_a[0] += times<kSign>(b[kStrength]) * along_z;
    on_a[1] -= times<kSign>(b[kStrength]) * along_x;
    on_b[0] -= a[kStrength] * along_z;
    on_b[1] += times<kSign>(a[kStrength]) * along_x;
  }
};

// The change in Velocity for changes in the four inputs, which follow them.
//
//   dK = -K^3 (2 r^2 (dx d(dx) + dz d(dz)) + d(core4) / 2)
template <int kSign> struct VelocityChange {
  static constexpr int kInputs = 8, kOutputs = 2;
  static constexpr bool kReachesSources = false;
  static constexpr double kScale = Velocity<kSign>::kScale;

  template <typename V> static INLINE void act(const V* a, const V* b, V* on_a, V* on_b) {
    const Separation<V, kSign> s(a, b);
    const V *da = a + 4, *db = b + 4;
    const V d_dx = da[kX] - db[kX], d_dz = da[kZ] - times<kSign>(db[kZ]);
    const V stretch = s.r2 * (s.dx * d_dx + s.dz * d_dz) + (da[kCore4] + db[kCore4]) / 4;
    const V fall = s.k * s.k * stretch / 2;  // -dK / K
    const V along_x = s.dx * s.k, along_z = s.dz * s.k;
    const V d_along_x = d_dx * s.k - along_x * fall, d_along_z = d_dz * s.k - along_z * fall;
    on_a[0] += times<kSign>(db[kStrength] * along_z + b[kStrength] * d_along_z);
    on_a[1] -= times<kSign>(db[kStrength] * along_x + b[kStrength] * d_along_x);
    on_b[0] -= da[kStrength] * along_z + a[kStrength] * d_along_z;
    on_b[1] += times<kSign>(da[kStrength] * along_x + a[kStrength] * d_along_x);
  }
};

// The transpose of VelocityChange. The cotangents of u and w follow the four inputs.
template <int kSign> struct VelocityPullback {
  static constexpr int kInputs = 6, kOutputs = 4, kU = 4, kW = 5;
  static constexpr bool kReachesSources = true;
  static constexpr double kScale = Velocity<kSign>::kScale;

  template <typename V> static INLINE void act(const V* a, const V* b, V* on_a, V* on_b) {
    const Separation<V, kSign> s(a, b);
    const V along_x = s.dx * s.k, along_z = s.dz * s.k;
    const V of_along_x = times<kSign>(a[kStrength] * b[kW] - b[kStrength] * a[kW]);
    const V of_along_z = times<kSign>(b[kStrength]) * a[kU] - a[kStrength] * b[kU];
    const V of_core4 = (of_along_x * along_x + of_along_z * along_z) * (s.k * s.k) / -8;
    const V of_stretch = 4 * s.r2 * of_core4;
    const V of_dx = of_along_x * s.k + of_stretch * s.dx, of_dz = of_along_z * s.k + of_stretch * s.dz;
    on_a[kX] += of_dx;
    on_a[kZ] += of_dz;
    on_a[kCore4] += of_core4;
    on_a[kStrength] += times<kSign>(b[kW]) * along_x - b[kU] * along_z;
    on_b[kX] -= of_dx;
    on_b[kZ] -= times<kSign>(of_dz);
    on_b[kCore4] += of_core4;
    on_b[kStrength] += times<kSign>(a[kU] * along_z - a[kW] * along_x);
  }
};

// For each blob, the sum of two values over the blobs of its sign, by weight |G| / (r^4 + its own core4)^2.
template <bool kTransposed> struct NearSum {
  static constexpr int kInputs = 6, kOutputs = 2, kValue = 4;
  static constexpr bool kReachesSources = false;
  static constexpr double kScale = 1;

  template <typename V> static INLINE void act(const V* a, const V* b, V* on_a, V* on_b) {
    const V dx = a[kX] - b[kX], dz = a[kZ] - b[kZ], r2 = dx * dx + dz * dz;
    const V spread_a = r2 * r2 + a[kCore4], spread_b = r2 * r2 + b[kCore4];
    const V shared = a[kStrength] * b[kStrength] > 0 ? 1 / (spread_a * spread_b) : V{};
    const V near_a = shared * spread_b, near_b = shared * spread_a;
    const V b_for_a = near_a * near_a * (b[kStrength] < 0 ? -b[kStrength] : b[kStrength]);
    const V a_for_b = near_b * near_b * (a[kStrength] < 0 ? -a[kStrength] : a[kStrength]);
    for (int k = 0; k < kOutputs; ++k) {
      on_a[k] += (kTransposed ? a_for_b : b_for_a) * b[kValue + k];
      on_b[k] += (kTransposed ? b_for_a : a_for_b) * a[kValue + k];
    }
  }
};

template <template <int> class Law, typename Real> void sum_blobs_or_images(const PairSum& sum) {
  sum.images ? sum_pairs<Law<-1>, Real>(sum) : sum_pairs<Law<1>, Real>(sum);
}

template <typename Real> void planar_sum(PlanarLaw law, const PairSum& sum) {
  switch (law) {
    case PlanarLaw::kVelocity: return sum_blobs_or_images<Velocity, Real>(sum);
    case PlanarLaw::kChange: return sum_blobs_or_images<VelocityChange, Real>(sum);
    case PlanarLaw::kPullback: return sum_blobs_or_images<VelocityPullback, Real>(sum);
    case PlanarLaw::kNear: return sum_pairs<NearSum<false>, Real>(sum);
    case PlanarLaw::kNearPullback: return sum_pairs<NearSum<true>, Real>(sum);
  }
}
