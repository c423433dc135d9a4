// The sweeps of kernels/transport.py over the whole grid, a few lines at a time. See each_target.h.

#include "transport_lines.h"

constexpr int kLines = kLanes<double>;

// A field, and its change if there is one.
struct Plane {
  double *value, *change;
};

// Where `kLines` neighbouring rings, or rays, lie in a field.
struct Bundle {
  int start, along, across;

  INLINE Doubles read(const double* field, int k) const {
    const double* at = field + start + k * along;
    if (across == 1) return load(at);
    Doubles values{};
    for (int lane = 0; lane < kLines; ++lane) values[lane] = at[lane * across];
    return values;
  }

  INLINE void write(double* field, int k, Doubles values) const {
    double* at = field + start + k * along;
    if (across == 1) return store(at, values);
    for (int lane = 0; lane < kLines; ++lane) at[lane * across] = values[lane];
  }

  INLINE void add(double* field, int k, Doubles values) const { write(field, k, read(field, k) + values); }
  INLINE void get(Plane from, int k, Doubles& to) const { to = read(from.value, k); }
  INLINE void get(Plane from, int k, Dual& to) const {
    to = {read(from.value, k), from.change ? read(from.change, k) : Doubles{}};
  }
  INLINE void put(Plane to, int k, Doubles from) const { write(to.value, k, from); }
  INLINE void put(Plane to, int k, Dual from) const { write(to.value, k, from.value), write(to.change, k, from.change); }

  template <typename N> INLINE void get(Plane from, int size, Values<N>& to) const {
    for (int k = 0; k < size; ++k) get(from, k, to[k]);
  }
};

INLINE void assign(Doubles& to, Doubles value, double) { to = value; }
INLINE void assign(Dual& to, Doubles value, double change) { to = {value, broadcast(change)}; }

// The stream function at the corners of the cells. Row j lies inside ring j, and column i after ray i.
INLINE void find_corners(const Layout& at, const double* stream, double* corners) {
  for (int j = 0; j <= at.rings; ++j) {
    const double *inner = stream + std::max(j - 1, 0) * at.rays, *outer = stream + std::min(j, at.rings - 1) * at.rays;
    double* row = corners + j * at.rays;
    const int last = at.rays - 1;
    for (int i = 0; i < last; ++i) row[i] = (inner[i] + inner[i + 1] + outer[i] + outer[i + 1]) / 4;
    row[last] = (inner[last] + inner[0] + outer[last] + outer[0]) / 4;
  }
}

// The flows through the faces round the rings and along the rays. `around` needs a spare row.
INLINE void find_flows(const Layout& at, const double* stream, double* around, double* outwards) {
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
INLINE void pull_back_flows(const Layout& at, const double* around, const double* outwards, double* stream) {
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

template <typename N> struct Sweeps {
  const Layout& at;
  const double* given;
  Plane vorticity, source, area, around, outwards, gains, swept;
  Line<N> ring, ray;

  // `changes` is laid out like the elements, or is null. `scratch` has room for eight fields and their spare rows.
  Sweeps(const Layout& layout, const double* elements, const double* changes, double* scratch)
      : at(layout), given(elements), ring(layout.rays, true), ray(layout.rings, false) {
    vorticity = input(changes, 0), source = input(changes, at.source), area = input(nullptr, at.area);
    for (Plane* plane : {&around, &outwards, &gains, &swept}) {
      *plane = {scratch, scratch + 4 * at.padded};
      scratch += at.padded;
    }
    find_flows(at, given + at.stream, around.value, outwards.value);
    if (changes) find_flows(at, changes + at.stream, around.change, outwards.change);
    for (Line<N>* line : {&ring, &ray}) {
      assign(line->viscosity, broadcast(given[at.viscosity]), changes ? changes[at.viscosity] : 0);
      assign(line->step, broadcast(given[at.step]), changes ? changes[at.step] : 0);
    }
    for (int j = 0; j + 1 < at.rings; ++j) assign(ray.opening[j], broadcast(at.turn / given[at.spacing + j]), 0);
  }

  INLINE Plane input(const double* changes, int offset) {
    return {const_cast<double*>(given) + offset, changes ? const_cast<double*>(changes) + offset : nullptr};
  }

  INLINE Bundle take_rays(int first) {
    const Bundle rays{first, at.rays, 1};
    rays.get(outwards, at.rings, ray.flow), rays.get(area, at.rings, ray.area);
    return rays;
  }

  INLINE Bundle take_rings(int first) {
    const Bundle rings{first * at.rays, 1, at.rays};
    rings.get(around, at.rays, ring.flow), rings.get(area, at.rays, ring.area), rings.get(vorticity, at.rays, ring.vorticity);
    Doubles width{};
    for (int lane = 0, j = first; lane < kLines; ++lane, ++j) {
      width[lane] = ((j ? given[at.spacing + j - 1] : 0) + (j + 1 < at.rings ? given[at.spacing + j] : 0)) / 2;
    }
    for (int i = 0; i < at.rays; ++i) assign(ring.opening[i], width * (1 / at.turn), 0);
    return rings;
  }

  // Leaves the solution of the sweep round the rings in `swept`, and that along the rays in `result`.
  INLINE void run(Plane result) {
    for (int first = 0; first < at.rays; first += kLines) {
      const Bundle rays = take_rays(first);
      rays.get(vorticity, at.rings, ray.vorticity), rays.get(source, at.rings, ray.x);
      ray.add_gains();
      for (int j = 0; j < at.rings; ++j) rays.put(gains, j, ray.x[j]);
    }
    for (int first = 0; first < at.rings; first += kLines) {
      const Bundle rings = take_rings(first);
      rings.get(gains, at.rays, ring.x);
      ring.add_gains();
      for (int i = 0; first == 0 && i < at.rays; ++i) rings.put(gains, i, ring.x[i]);
      ring.solve();
      for (int i = 0; i < at.rays; ++i) rings.put(swept, i, ring.x[i]);
    }
    for (int first = 0; first < at.rays; first += kLines) {
      const Bundle rays = take_rays(first);
      rays.get(swept, at.rings, ray.x);
      ray.x[0] = N{};
      for (int j = 1; j < at.rings; ++j) {
        ray.x[j] = ray.area[j] * ray.x[j];
        ray.x[0] = ray.x[0] - given[at.near + j] * ray.x[j];
      }
      ray.solve();
      for (int j = 0; j < at.rings; ++j) rays.put(result, j, ray.x[j]);
    }
  }
};

inline void rate(const Layout& at, const double* elements, const double*, double* scratch, double* result) {
  Sweeps<Doubles> sweeps(at, elements, nullptr, scratch);
  sweeps.run({result, nullptr});
  std::copy_n(sweeps.gains.value, at.rays, result);
}

inline void change(const Layout& at, const double* elements, const double* changes, double* scratch, double* result) {
  Sweeps<Dual> sweeps(at, elements, changes, scratch);
  sweeps.run({scratch + 8 * at.padded, result});
  std::copy_n(sweeps.gains.change, at.rays, result);
}

inline void pullback(const Layout& at, const double* elements, const double* cotangent, double* scratch, double* result) {
  Sweeps<Doubles> sweeps(at, elements, nullptr, scratch);
  const Plane solved{scratch + 8 * at.padded, nullptr};
  sweeps.run(solved);
  std::fill_n(result, at.size, 0.0);
  double *of_around = sweeps.around.change, *of_outwards = sweeps.outwards.change, *of_gains = result + at.source;
  Line<Doubles>&ring = sweeps.ring, &ray = sweeps.ray;
  LinePullback of_ring(ring), of_ray(ray);

  for (int first = 0; first < at.rays; first += kLines) {
    const Bundle rays = sweeps.take_rays(first);
    rays.get(solved, at.rings, of_ray.solution);
    for (int j = 0; j < at.rings; ++j) ray.x[j] = j ? rays.read(cotangent, j) : Doubles{};
    of_ray.flow.clear(), of_ray.through_solve();
    for (int j = 0; j < at.rings; ++j) {
      rays.write(of_outwards, j, of_ray.flow[j]);
      if (j) rays.write(of_gains, j, ray.area[j] * (ray.x[j] - elements[at.near + j] * ray.x[0]));
    }
  }
  for (int first = 0; first < at.rings; first += kLines) {
    const Bundle rings = sweeps.take_rings(first);
    rings.get(sweeps.swept, at.rays, of_ring.solution), rings.get({of_gains, nullptr}, at.rays, ring.x);
    of_ring.flow.clear(), of_ring.through_solve();
    for (int i = 0; first == 0 && i < at.rays; ++i) ring.x[i][0] += cotangent[i];
    of_ring.through_gains();
    for (int i = 0; i < at.rays; ++i) {
      rings.write(of_gains, i, ring.x[i]), rings.write(of_around, i, of_ring.flow[i]);
      rings.write(result, i, of_ring.vorticity[i]);
    }
  }
  for (int first = 0; first < at.rays; first += kLines) {
    const Bundle rays = sweeps.take_rays(first);
    rays.get(sweeps.vorticity, at.rings, ray.vorticity), rays.get({of_gains, nullptr}, at.rings, ray.x);
    of_ray.flow.clear(), of_ray.through_gains();
    for (int j = 0; j < at.rings; ++j) rays.add(of_outwards, j, of_ray.flow[j]), rays.add(result, j, of_ray.vorticity[j]);
  }
  pull_back_flows(at, of_around, of_outwards, result + at.stream);
  result[at.viscosity] = total<double>(of_ring.viscosity + of_ray.viscosity);
  result[at.step] = total<double>(of_ring.step + of_ray.step);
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
