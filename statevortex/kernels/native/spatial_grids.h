// The field of the particles by a mesh, and their redistribution. Lengths are in cores.
// kernels/particle_mesh.py and kernels/redistribution.py have the same in JAX.

// A grid has four channels a node, so that four nodes along z are one run of 16 numbers.
constexpr int kRun = 16;

// Where a particle's 4 x 4 x 4 nodes start in a grid, and how far into its cell it lies.
template <typename Real> struct Stencil {
  int64_t start = 0, step_x, step_y;
  Real s[3];

  INLINE Stencil(const double* position, const int* n) : step_x(int64_t(4) * n[1] * n[2]), step_y(4 * n[2]) {
    for (int axis = 0; axis < 3; ++axis) {
      const int cell = std::clamp(int(position[axis]), 1, n[axis] - 3);
      start = start * n[axis] + 4 * (cell - 1);
      s[axis] = Real(position[axis] - cell);
    }
  }

  INLINE void spread(const Real (&weights)[3][4], const Real* values, Real* grid) const {
    Real run[kRun];
    for (int k = 0; k < kRun; ++k) run[k] = weights[2][k / 4] * values[k % 4];
    for (int i = 0; i < 4; ++i) {
      for (int j = 0; j < 4; ++j) {
        Real* nodes = grid + start + i * step_x + j * step_y;
        for (int k = 0; k < kRun; k += kLanes<Real>) {
          store(nodes + k, load(nodes + k) + weights[0][i] * weights[1][j] * load(run + k));
        }
      }
    }
  }
};

template <typename Real> INLINE void b_spline(Real s, Real* weights, Real* slopes) {
  const Real t = 1 - s, sixth = Real(1.0 / 6);
  weights[0] = t * t * t * sixth, weights[1] = (4 - 3 * s * s * (1 + t)) * sixth;
  weights[3] = s * s * s * sixth, weights[2] = (4 - 3 * t * t * (1 + s)) * sixth;
  slopes[0] = -t * t / 2, slopes[1] = s * (3 * s - 4) / 2, slopes[2] = t * (4 - 3 * t) / 2, slopes[3] = s * s / 2;
}

// The rows of `in` are position, strength and relaxation; those of `out` velocity and stretching.
template <typename Real> void mesh_field(const Table& in, const Table& out, const int* n, const double* centre, bool mirror) {
  static thread_local std::vector<Real> nodes;
  nodes.assign(int64_t(4) * n[0] * n[1] * n[2], 0);
  Real *grid = nodes.data(), weights[3][4], slopes[3][4], probe[4];
  const auto locate = [&](int64_t particle) {
    double position[3];
    for (int k = 0; k < 3; ++k) position[k] = (in(k, particle) - centre[k]) / kSpacing + (n[k] - 1) / 2.0;
    const Stencil<Real> stencil(position, n);
    for (int k = 0; k < 3; ++k) b_spline(stencil.s[k], weights[k], slopes[k]);
    for (int c = 0; c < 4; ++c) probe[c] = Real(in(3 + c, particle));
    return stencil;
  };
  for (int64_t particle = 0; particle < in.count; ++particle) locate(particle).spread(weights, probe, grid);
  convolve(n, mirror, grid);
  for (int64_t particle = 0; particle < in.count; ++particle) {
    const Stencil<Real> stencil = locate(particle);
    Real line[kRun], line_dx[kRun], line_dy[kRun], sums[7] = {};
    for (int k = 0; k < kRun; k += kLanes<Real>) {
      Vector<Real> value{}, along_x{}, along_y{};
      for (int i = 0; i < 4; ++i) {
        Vector<Real> plane{}, plane_dy{};
        for (int j = 0; j < 4; ++j) {
          const Vector<Real> run = load(grid + stencil.start + i * stencil.step_x + j * stencil.step_y + k);
          plane += weights[1][j] * run, plane_dy += slopes[1][j] * run;
        }
        value += weights[0][i] * plane, along_x += slopes[0][i] * plane, along_y += weights[0][i] * plane_dy;
      }
      store(line + k, value), store(line_dx + k, along_x), store(line_dy + k, along_y);
    }
    for (int c = 0; c < 4; ++c) {
      Real dx = 0, dy = 0, dz = 0;
      for (int k = 0; k < 4; ++k) {
        sums[c] += weights[2][k] * line[4 * k + c], dz += slopes[2][k] * line[4 * k + c];
        dx += weights[2][k] * line_dx[4 * k + c], dy += weights[2][k] * line_dy[4 * k + c];
      }
      sums[4] += probe[c] * dx, sums[5] += probe[c] * dy, sums[6] += probe[c] * dz;
    }
    for (int k = 0; k < 3; ++k) out(k, particle) = sums[k], out(3 + k, particle) = sums[4 + k] / kSpacing;
  }
}

// Spreads particles on the lattice of `shape` whose first node is at `low`, by the Lambda 3 kernel and diffusion.
// The rows of `in` are position, strength, a mark and the diffusion. Unmarked particles are left out.
template <typename Real> void spread_on_lattice(const Table& in, const int* shape, const double* low, Real* grid) {
  for (int64_t particle = 0; particle < in.count; ++particle) {
    if (in(6, particle) == 0) continue;
    double position[3];
    for (int k = 0; k < 3; ++k) position[k] = in(k, particle) - low[k];
    const Stencil<Real> stencil(position, shape);
    Real weights[3][4], values[4];
    for (int k = 0; k < 3; ++k) {
      const Real s = stencil.s[k], t = 1 - s, diffusion = Real(in(7, particle));
      weights[k][0] = -s * t * (1 + t) / 6 + diffusion * t;
      weights[k][1] = (1 + s) * t * (1 + t) / 2 + diffusion * (s - 2 * t);
      weights[k][2] = (1 + s) * s * (1 + t) / 2 + diffusion * (t - 2 * s);
      weights[k][3] = -s * t * (1 + s) / 6 + diffusion * s;
    }
    for (int c = 0; c < 4; ++c) values[c] = Real(in(3 + c, particle));
    stencil.spread(weights, values, grid);
  }
}
