// The transport of vorticity along one line of the grid: a ring, or a ray. Each lane holds a line of its own.
// kernels/transport.py has the same steps in JAX. See each_target.h.

constexpr double kImplicitShare = 1.3;

// A number and its change, for forward-mode derivatives.
struct Dual {
  Doubles value, change;
};

INLINE Dual operator+(Dual a, Dual b) { return {a.value + b.value, a.change + b.change}; }
INLINE Dual operator-(Dual a, Dual b) { return {a.value - b.value, a.change - b.change}; }
INLINE Dual operator*(Dual a, Dual b) { return {a.value * b.value, a.value * b.change + a.change * b.value}; }
INLINE Dual operator*(double a, Dual b) { return {a * b.value, a * b.change}; }

INLINE Doubles inverse(Doubles a) { return 1 / a; }
INLINE Dual inverse(Dual a) {
  const Doubles value = 1 / a.value;
  return {value, -value * value * a.change};
}

INLINE Doubles upwind(Doubles flow, Doubles behind, Doubles ahead) { return flow > 0 ? behind : ahead; }
INLINE Dual upwind(Dual flow, Dual behind, Dual ahead) {
  return {upwind(flow.value, behind.value, ahead.value), upwind(flow.value, behind.change, ahead.change)};
}

// Values along a line, with room for one before its start and two beyond its end.
template <typename N> class Values {
 public:
  explicit Values(int size) : size_(size), memory_((size + 4) * sizeof(N) / sizeof(double)) {
    void* start = memory_.data();
    size_t room = memory_.size() * sizeof(double);
    first_ = static_cast<N*>(std::align(VECTOR_BYTES, sizeof(N), start, room)) + 1;
  }
  INLINE N& operator[](int k) { return first_[k]; }
  INLINE void clear() { std::fill(memory_.begin(), memory_.end(), 0.0); }

  // A ring closes on itself. A ray runs straight on into the wall, and level past its far end.
  INLINE void extend(bool ring) {
    N* v = first_;
    v[-1] = ring ? v[size_ - 1] : 2 * v[0] - v[1];
    v[size_] = v[ring ? 0 : size_ - 1], v[size_ + 1] = v[ring ? 1 : size_ - 1];
  }

  // The transpose of `extend`.
  INLINE void fold(bool ring) {
    N* v = first_;
    if (ring) v[size_ - 1] += v[-1];
    else v[0] += 2 * v[-1], v[1] -= v[-1];
    v[ring ? 0 : size_ - 1] += v[size_], v[ring ? 1 : size_ - 1] += v[size_ + 1];
  }

 private:
  int size_;
  std::vector<double> memory_;
  N* first_;
};

// Face k follows cell k. The last face of a ray has neither flow nor opening, so a ray is a ring that is cut.
template <typename N> struct Line {
  const int size;
  const bool ring;
  N viscosity{}, step{};
  // `opening` is the width of a face over the distance between its nodes.
  Values<N> flow, opening, area, vorticity, x, above, share;

  Line(int n, bool closed)
      : size(n), ring(closed), flow(n), opening(n), area(n), vorticity(n), x(n), above(n), share(n) {}

  // The vorticity that the flow carries through a face, to third order.
  INLINE N carried(int k) {
    Values<N>& w = vorticity;
    return 1.0 / 6 * upwind(flow[k], 5 * w[k] + 2 * w[k + 1] - w[k - 1], 5 * w[k + 1] + 2 * w[k] - w[k + 2]);
  }

  INLINE N flux(int k) { return flow[k] * carried(k) - viscosity * opening[k] * (vorticity[k + 1] - vorticity[k]); }

  // Adds to `x` the circulation that each cell gains.
  INLINE void add_gains() {
    vorticity.extend(ring);
    N entering = flux(size - 1);
    for (int k = 0; k < size; ++k) {
      const N leaving = flux(k);
      x[k] = x[k] + entering - leaving;
      entering = leaving;
    }
  }

  // In a step, a first-order flux takes onward x[k] - back x[k + 1] through a face.
  INLINE void exchange(int k, N& onward, N& back) {
    onward = step * (kImplicitShare * upwind(flow[k], flow[k], N{}) + viscosity * opening[k]);
    back = onward - kImplicitShare * step * flow[k];
  }

  // Replaces `x` by (area + step A)^-1 x, or by the transpose. All but the last unknown are found in terms of it.
  template <bool kTranspose = false> INLINE void solve() {
    const int last = size - 1;
    N onward, back, closing_onward, closing_back, last_above{}, last_x{}, last_share = N{} - one();
    exchange(last, closing_onward, closing_back);
    N onward_before = closing_onward, back_before = closing_back;
    for (int k = 0; k < last; ++k) {
      exchange(k, onward, back);
      const N below = kTranspose ? back_before : onward_before;
      const N pivot = inverse(area[k] + onward + back_before - below * last_above);
      above[k] = last_above = (kTranspose ? onward : back) * pivot;
      x[k] = last_x = (x[k] + below * last_x) * pivot;
      share[k] = last_share = below * last_share * pivot;
      onward_before = onward, back_before = back;
    }
    last_x = N{}, last_share = N{} - one();
    for (int k = last - 1; k >= 0; --k) {
      x[k] = last_x = x[k] + above[k] * last_x;
      share[k] = last_share = share[k] + above[k] * last_share;
    }
    const N below = kTranspose ? back_before : onward_before, round = kTranspose ? closing_onward : closing_back;
    const N diagonal = area[last] + closing_onward + back_before + below * share[last - 1] + round * share[0];
    x[last] = (x[last] + below * x[last - 1] + round * x[0]) * inverse(diagonal);
    for (int k = 0; k < last; ++k) x[k] = x[k] - share[k] * x[last];
  }

  static INLINE N one() {
    if constexpr (std::is_same_v<N, Dual>) return {broadcast(1.0), Doubles{}};
    else return broadcast(1.0);
  }
};

// The cotangents of a line's inputs. Those of the viscosity and the step add up over all lines.
struct LinePullback {
  Line<Doubles>& line;
  Values<Doubles> flow, vorticity, solution;
  Doubles viscosity{}, step{};

  explicit LinePullback(Line<Doubles>& of) : line(of), flow(of.size), vorticity(of.size), solution(of.size) {}

  // `line.x` holds the cotangent of `solution`, and is left with that of the right-hand side.
  INLINE void through_solve() {
    line.solve<true>();
    line.x.extend(true), solution.extend(true);
    for (int k = 0; k < line.size; ++k) {
      const Doubles of_flux = line.x[k + 1] - line.x[k], slope = line.opening[k] * (solution[k + 1] - solution[k]);
      const Doubles carried = kImplicitShare * upwind(line.flow[k], solution[k], solution[k + 1]);
      flow[k] += of_flux * line.step * carried;
      viscosity -= of_flux * line.step * slope;
      step += of_flux * (line.flow[k] * carried - line.viscosity * slope);
    }
  }

  // `line.x` holds the cotangent of the gains.
  INLINE void through_gains() {
    line.vorticity.extend(line.ring), line.x.extend(true);
    for (int k = 0; k < line.size; ++k) {
      const Doubles of_flux = line.x[k + 1] - line.x[k], diffused = of_flux * line.viscosity * line.opening[k];
      const Doubles sixth = of_flux * line.flow[k] / 6;
      const Doubles from_behind = upwind(line.flow[k], sixth, Doubles{}), from_ahead = sixth - from_behind;
      flow[k] += of_flux * line.carried(k);
      viscosity -= of_flux * line.opening[k] * (line.vorticity[k + 1] - line.vorticity[k]);
      vorticity[k - 1] -= from_behind;
      vorticity[k] += 5 * from_behind + 2 * from_ahead + diffused;
      vorticity[k + 1] += 2 * from_behind + 5 * from_ahead - diffused;
      vorticity[k + 2] -= from_ahead;
    }
    vorticity.fold(line.ring);
  }
};
