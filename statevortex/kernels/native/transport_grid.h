// The sweeps of kernels/transport.py over the whole grid, a few lines at a time. See each_target.h.

#include "transport_lines.h"

constexpr int kLines = kLanes<double>;

// A field, and its change if there is one.
struct Plane {
  double *value, *change = nullptr;
};

// Interleaves the lanes of the lower, or the upper, halves of two vectors.
template <int kHalf, size_t... kLane> INLINE Doubles zipped(Doubles a, Doubles b, std::index_sequence<kLane...>) {
  return Doubles{(kLane % 2 ? b : a)[kHalf * kLines / 2 + kLane / 2]...};
}

INLINE void transpose(Doubles (&block)[kLines]) {
  constexpr std::make_index_sequence<kLines> lanes;
#pragma GCC unroll 3
  for (int round = 1; round < kLines; round *= 2) {
    Doubles mixed[kLines];
#pragma GCC unroll 4
    for (int row = 0; row < kLines / 2; ++row) {
      mixed[2 * row] = zipped<0>(block[row], block[row + kLines / 2], lanes);
      mixed[2 * row + 1] = zipped<1>(block[row], block[row + kLines / 2], lanes);
    }
#pragma GCC unroll 8
    for (int row = 0; row < kLines; ++row) block[row] = mixed[row];
  }
}

// `kLines` neighbouring rings, or rays, of a field. It copies them to and from every `kStride`-th vector of a line.
struct Bundle {
  int first, rings, rays;
  bool of_rings;

  template <int kStride> INLINE void read(const double* field, Doubles* line) const {
    for (int j = 0; !of_rings && j < rings; ++j) line[kStride * j] = load(field + j * rays + first);
    for (int i = 0; of_rings && i < rays; i += kLines) {
      Doubles block[kLines];
      for (int row = 0; row < kLines; ++row) block[row] = load(field + (first + row) * rays + i);
      transpose(block);
      for (int row = 0; row < kLines; ++row) line[kStride * (i + row)] = block[row];
    }
  }

  template <int kStride> INLINE void write(double* field, const Doubles* line) const {
    for (int j = 0; !of_rings && j < rings; ++j) store(field + j * rays + first, line[kStride * j]);
    for (int i = 0; of_rings && i < rays; i += kLines) {
      Doubles block[kLines];
      for (int row = 0; row < kLines; ++row) block[row] = line[kStride * (i + row)];
      transpose(block);
      for (int row = 0; row < kLines; ++row) store(field + (first + row) * rays + i, block[row]);
    }
  }

  INLINE void get(Plane from, Values<Doubles>& to) const { read<1>(from.value, &to[0]); }
  INLINE void put(Plane to, Values<Doubles>& from) const { write<1>(to.value, &from[0]); }
  INLINE void get(Plane from, Values<Dual>& to) const {
    read<2>(from.value, &to[0].value);
    if (from.change) read<2>(from.change, &to[0].change);
  }
  INLINE void put(Plane to, Values<Dual>& from) const { write<2>(to.value, &from[0].value), write<2>(to.change, &from[0].change); }
};

INLINE void assign(Doubles& to, Doubles value, double) { to = value; }
INLINE void assign(Dual& to, Doubles value, double change) { to = {value, broadcast(change)}; }

// The stream function at the corners of the cells. Row j lies inside ring j, and column i after ray i.
INLINE void find_corners(const Given& at, const double* stream, double* corners) {
  for (int j = 0; j <= at.rings; ++j) {
    const double *inner = stream + std::max(j - 1, 0) * at.rays, *outer = stream + std::min(j, at.rings - 1) * at.rays;
    double* row = corners + j * at.rays;
    const int last = at.rays - 1;
    for (int i = 0; i < last; ++i) row[i] = (inner[i] + inner[i + 1] + outer[i] + outer[i + 1]) / 4;
    row[last] = (inner[last] + inner[0] + outer[last] + outer[0]) / 4;
  }
}

// The flows through the faces round the rings and along the rays. `around` needs a spare row.
INLINE void find_flows(const Given& at, const double* stream, double* around, double* outwards) {
  double* corners = around;
  find_corners(at, stream, corners);
  for (int j = 0; j < at.rings; ++j) {
    const double* outer = corners + (j + 1) * at.rays;
    double* row = outwards + j * at.rays;
    row[0] = outer[0] - outer[at.rays - 1];
    for (int i = 1; i < at.rays; ++i) row[i] = outer[i] - outer[i - 1];
    for (int i = 0; i < at.rays; ++i) around[j * at.rays + i] -= outer[i];
  }
  std::fill_n(outwards + at.cells - at.rays, at.rays, 0.0);
}

// The transpose of `find_flows`, added to the cotangent of the stream function.
INLINE void pull_back_flows(const Given& at, const double* around, const double* outwards, double* stream) {
  std::vector<double> corners(at.rays + 1);
  for (int j = 0; j <= at.rings; ++j) {
    double* row = corners.data() + 1;
    const int ring = j * at.rays, inner = ring - at.rays, last = at.rays - 1;
    for (int i = 0; i <= last; ++i) row[i] = (j < at.rings ? around[ring + i] : 0) - (j ? around[inner + i] : 0);
    if (j && j < at.rings) {
      for (int i = 0; i < last; ++i) row[i] += outwards[inner + i] - outwards[inner + i + 1];
      row[last] += outwards[inner + last] - outwards[inner];
    }
    row[-1] = row[last];
    for (const int side : {std::max(j - 1, 0), std::min(j, at.rings - 1)}) {
      for (int i = 0; i <= last; ++i) stream[side * at.rays + i] += (row[i - 1] + row[i]) / 4;
    }
  }
}

INLINE Plane read_only(const double* value, const double* change = nullptr) {
  return {const_cast<double*>(value), const_cast<double*>(change)};
}

template <typename N> struct Sweeps {
  const Given& at;
  Plane vorticity, source, area, around, outwards, gains, swept;
  Line<N> ring, ray;

  // `changes` may be null. `scratch` holds eight fields.
  Sweeps(const Given& given, const Varied<const double>* changes, double* scratch)
      : at(given), ring(given.rays, true), ray(given.rings, false) {
    vorticity = read_only(at.vorticity, changes ? changes->vorticity : nullptr);
    source = read_only(at.source, changes ? changes->source : nullptr), area = read_only(at.area);
    for (Plane* plane : {&around, &outwards, &gains, &swept}) {
      *plane = {scratch, scratch + 4 * at.padded};
      scratch += at.padded;
    }
    find_flows(at, at.stream, around.value, outwards.value);
    if (changes) find_flows(at, changes->stream, around.change, outwards.change);
    for (Line<N>* line : {&ring, &ray}) {
      assign(line->viscosity, broadcast(at.viscosity), changes ? *changes->viscosity : 0);
      assign(line->step, broadcast(at.step), changes ? *changes->step : 0);
    }
    for (int j = 0; j + 1 < at.rings; ++j) assign(ray.opening[j], broadcast(at.turn / at.spacing[j]), 0);
  }

  INLINE Bundle take_rays(int first) {
    const Bundle rays{first, at.rings, at.rays, false};
    rays.get(outwards, ray.flow), rays.get(area, ray.area);
    return rays;
  }

  INLINE Bundle take_rings(int first) {
    const Bundle rings{first, at.rings, at.rays, true};
    rings.get(around, ring.flow), rings.get(area, ring.area), rings.get(vorticity, ring.vorticity);
    Doubles width{};
    for (int lane = 0, j = first; lane < kLines; ++lane, ++j) {
      width[lane] = ((j ? at.spacing[j - 1] : 0) + (j + 1 < at.rings ? at.spacing[j] : 0)) / 2;
    }
    for (int i = 0; i < at.rays; ++i) assign(ring.opening[i], width * (1 / at.turn), 0);
    return rings;
  }

  // Leaves the solution of the sweep round the rings in `swept`, and that along the rays in `result`.
  INLINE void run(Plane result) {
    for (int first = 0; first < at.rays; first += kLines) {
      const Bundle rays = take_rays(first);
      rays.get(vorticity, ray.vorticity), rays.get(source, ray.x);
      ray.add_gains();
      rays.put(gains, ray.x);
    }
    for (int first = 0; first < at.rings; first += kLines) {
      const Bundle rings = take_rings(first);
      rings.get(gains, ring.x);
      ring.add_gains();
      if (first == 0) rings.put(gains, ring.x);
      ring.solve();
      rings.put(swept, ring.x);
    }
    for (int first = 0; first < at.rays; first += kLines) {
      const Bundle rays = take_rays(first);
      rays.get(swept, ray.x);
      ray.x[0] = N{};
      for (int j = 1; j < at.rings; ++j) {
        ray.x[j] = ray.area[j] * ray.x[j];
        ray.x[0] = ray.x[0] - at.near[j] * ray.x[j];
      }
      ray.solve();
      rays.put(result, ray.x);
    }
  }
};

inline void rate(const Given& at, const double*, double* scratch, double* result) {
  Sweeps<Doubles> sweeps(at, nullptr, scratch);
  sweeps.run({result});
  std::copy_n(sweeps.gains.value, at.rays, result);
}

inline void change(const Given& at, const double* changes, double* scratch, double* result) {
  const Varied<const double> varied(at, changes);
  Sweeps<Dual> sweeps(at, &varied, scratch);
  sweeps.run({scratch + 8 * at.padded, result});
  std::copy_n(sweeps.gains.change, at.rays, result);
}

inline void pullback(const Given& at, const double* cotangent, double* scratch, double* result) {
  Sweeps<Doubles> sweeps(at, nullptr, scratch);
  const Plane solved{scratch + 8 * at.padded};
  sweeps.run(solved);
  const Plane of_around{sweeps.around.change}, of_outwards{sweeps.outwards.change};
  const Varied<double> of(at, result);
  const Plane of_vorticity{of.vorticity}, of_gains{of.source}, of_result = read_only(cotangent);
  Line<Doubles>&ring = sweeps.ring, &ray = sweeps.ray;
  LinePullback of_ring(ring), of_ray(ray);

  for (int first = 0; first < at.rays; first += kLines) {
    const Bundle rays = sweeps.take_rays(first);
    rays.get(solved, of_ray.solution), rays.get(of_result, ray.x);
    ray.x[0] = Doubles{};
    of_ray.flow.clear(), of_ray.through_solve();
    for (int j = 1; j < at.rings; ++j) ray.x[j] = ray.area[j] * (ray.x[j] - at.near[j] * ray.x[0]);
    ray.x[0] = Doubles{};
    rays.put(of_outwards, of_ray.flow), rays.put(of_gains, ray.x);
  }
  for (int first = 0; first < at.rings; first += kLines) {
    const Bundle rings = sweeps.take_rings(first);
    rings.get(sweeps.swept, of_ring.solution), rings.get(of_gains, ring.x);
    of_ring.flow.clear(), of_ring.through_solve();
    for (int i = 0; first == 0 && i < at.rays; ++i) ring.x[i][0] += cotangent[i];
    of_ring.vorticity.clear(), of_ring.through_gains();
    rings.put(of_gains, ring.x), rings.put(of_around, of_ring.flow), rings.put(of_vorticity, of_ring.vorticity);
  }
  for (int first = 0; first < at.rays; first += kLines) {
    const Bundle rays = sweeps.take_rays(first);
    rays.get(sweeps.vorticity, ray.vorticity), rays.get(of_gains, ray.x);
    of_ray.vorticity.clear(), rays.get(of_vorticity, of_ray.vorticity), rays.get(of_outwards, of_ray.flow);
    of_ray.through_gains();
    rays.put(of_outwards, of_ray.flow), rays.put(of_vorticity, of_ray.vorticity);
  }
  std::fill_n(of.stream, at.cells, 0.0);
  pull_back_flows(at, of_around.value, of_outwards.value, of.stream);
  *of.viscosity = total<double>(of_ring.viscosity + of_ray.viscosity);
  *of.step = total<double>(of_ring.step + of_ray.step);
}

// Forward and back substitution for columns of complex numbers, whose factors are real.
inline void substitute(int rows, int columns, const double* factors, const double* sides, double* x) {
  const double* inverse_pivots = factors + rows * columns;
  const int cells = rows * columns;
  std::copy_n(sides, 2 * columns, x);
  for (int row = columns; row < cells; row += columns) {
    INDEPENDENT
    for (int n = row; n < row + columns; ++n) {
      for (int part = 0; part < 2; ++part) {
        x[2 * n + part] = sides[2 * n + part] - factors[n - columns] * x[2 * (n - columns) + part];
      }
    }
  }
  for (int n = 2 * (cells - columns); n < 2 * cells; ++n) x[n] *= inverse_pivots[n / 2];
  for (int row = cells - 2 * columns; row >= 0; row -= columns) {
    INDEPENDENT
    for (int n = row; n < row + columns; ++n) {
      for (int part = 0; part < 2; ++part) {
        x[2 * n + part] = inverse_pivots[n] * x[2 * n + part] - factors[n] * x[2 * (n + columns) + part];
      }
    }
  }
}
