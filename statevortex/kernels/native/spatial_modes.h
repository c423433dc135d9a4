// The convolution of kernels/particle_mesh.py, on a mesh of any size.
//
// A field splits into parts that are even or odd about the middle of each axis. Each part is a series of cosines
// or sines in a period of twice the mesh, and the series are summed as products of matrices.

// A matrix whose rows are padded to whole vectors.
template <typename Real> struct Matrix {
  int rows = 0, columns = 0, pitch = 0;
  std::vector<Real> values;

  template <typename Entry> void fill(int height, int width, Entry entry) {
    rows = height, columns = width, pitch = (width + kLanes<Real> - 1) / kLanes<Real> * kLanes<Real>;
    values.assign(rows * pitch, 0);
    for (int i = 0; i < rows; ++i) {
      for (int j = 0; j < columns; ++j) values[i * pitch + j] = Real(entry(i, j));
    }
  }
};

// out[r][j] = sum over i of in[i][r] matrix[i][j]: the first axis is transformed, and becomes the last.
// A row's last vector spills into the next rows, which are written after it. Both buffers need kSlack.
constexpr int kTogether = 8, kSlack = 64;
template <typename Real> void turn_axis(const Real* in, const Matrix<Real>& matrix, int64_t rest, Real* out) {
  for (int64_t first = 0; first < rest; first += kTogether) {
    for (int j = matrix.pitch - kLanes<Real>; j >= 0; j -= kLanes<Real>) {
      Vector<Real> sums[kTogether] = {};
      for (int i = 0; i < matrix.rows; ++i) {
        const Vector<Real> weights = load(&matrix.values[i * matrix.pitch + j]);
#pragma GCC unroll 8
        for (int r = 0; r < kTogether; ++r) sums[r] += weights * in[i * rest + first + r];
      }
#pragma GCC unroll 8
      for (int r = 0; r < kTogether; ++r) {
        if (first + r < rest) store(out + (first + r) * matrix.columns + j, sums[r]);
      }
    }
  }
}

// An axis of n nodes, n even. `waves` lead from the upper half of the nodes to the modes, and `sums` back:
// first the cosines and then the sines. `gain` leads from an even kernel to the gain of each mode.
template <typename Real> struct Axis {
  Matrix<Real> waves[2], sums[2], gain;
  std::vector<Real> wavenumber;

  explicit Axis(int n) : wavenumber(n) {
    std::vector<double> cosine(4 * n), sharpen(n);
    for (int i = 0; i < 4 * n; ++i) cosine[i] = std::cos(M_PI * i / (2 * n));
    for (int m = 0; m < n; ++m) {
      const double half = M_PI * m / (2 * n);
      wavenumber[m] = Real(2 * half / kSpacing);
      sharpen[m] = (m ? std::pow(half / std::sin(half), 8) : 0.5) / n;
    }
    for (int odd = 0; odd < 2; ++odd) {
      const auto wave = [&](int node, int m) { return cosine[((2 * node + 1) * m + 3 * n * odd) % (4 * n)]; };
      waves[odd].fill(n / 2, n, wave);
      sums[odd].fill(n, n / 2, [&](int m, int node) { return wave(node, m); });
    }
    gain.fill(n + 1, n, [&](int gap, int m) { return cosine[2 * gap * m % (4 * n)] * (gap % n ? 2 : 1) * sharpen[m]; });
  }
};

// Transforms the three axes of `values` in turn, and leaves the result there.
template <typename Real>
void transform(std::vector<Real>& values, std::vector<Real>& spare, const Matrix<Real>& x, const Matrix<Real>& y,
               const Matrix<Real>& z) {
  turn_axis(values.data(), x, int64_t(y.rows) * z.rows, spare.data());
  turn_axis(spare.data(), y, int64_t(z.rows) * x.columns, values.data());
  turn_axis(values.data(), z, int64_t(x.columns) * y.columns, spare.data());
  values.swap(spare);
}

// The potential of a Gaussian particle, at every separation on the mesh.
template <typename Real> void fill_potential(const int* n, double scale, Real* values) {
  for (int i = 0; i <= n[0]; ++i) {
    for (int j = 0; j <= n[1]; ++j, values += n[2] + 1) {
      const int across2 = i * i + j * j;
      for (int k = 0; k <= n[2]; ++k) values[k] = Real(scale / (4 * M_PI * kSpacing)) / std::sqrt(Real(across2 + k * k));
      for (int k = 0; k <= n[2] && across2 + k * k < 50; ++k) {
        const double r = kSpacing * std::sqrt(across2 + k * k + 1e-12);
        values[k] = Real(scale * std::erf(r * M_SQRT1_2) / (4 * M_PI * r));
      }
    }
  }
}

// Calls visit(node, index in an octant) for the nodes of each of the eight octants, outwards from the middle.
// Bit `axis` of `octant` is set on the lower side of that axis.
template <typename Visit> INLINE void each_node(const int* n, Visit visit) {
  int64_t index = 0;
  for (int i = 0; i < n[0] / 2; ++i) {
    for (int j = 0; j < n[1] / 2; ++j) {
      for (int k = 0; k < n[2] / 2; ++k, ++index) {
        int64_t nodes[8];
        for (int octant = 0; octant < 8; ++octant) {
          const auto at = [&](int axis, int out) { return n[axis] / 2 + (octant >> axis & 1 ? -1 - out : out); };
          nodes[octant] = (int64_t(at(0, i)) * n[1] + at(1, j)) * n[2] + at(2, k);
        }
        visit(nodes, index);
      }
    }
  }
}

// Eight values by octant become their sums by parity, with bit `axis` set for odd. It is its own transpose.
template <typename Real> INLINE void fold(Real (&values)[8][4]) {
#pragma GCC unroll 3
  for (int bit = 1; bit < 8; bit *= 2) {
#pragma GCC unroll 8
    for (int low = 0; low < 8; ++low) {
      for (int c = 0; c < 4 && !(low & bit); ++c) {
        const Real upper = values[low][c], lower = values[low | bit][c];
        values[low][c] = upper + lower, values[low | bit][c] = upper - lower;
      }
    }
  }
}

// From strengths to the spline coefficients of (u, phi), in place on a grid of four channels a node.
//
// A derivative turns the parity along its axis. So the parts of psi and u that go with each part of phi form a
// closed group, and a mirror leaves only the groups in which phi is odd in y.
template <typename Real> void convolve(const int* n, bool mirror, Real* grid) {
  const int64_t nodes = int64_t(n[0]) * n[1] * n[2], eighth = nodes / 8;
  static thread_local std::vector<Real> parts, green, spare, channel[4];
  for (auto* buffer : {&green, &spare, channel, channel + 1, channel + 2, channel + 3}) {
    buffer->resize(int64_t(n[0] + 1) * (n[1] + 1) * (n[2] + 1) + kSlack);
  }
  parts.resize(4 * nodes);
  Real* const by_parity = parts.data();
  const auto part = [=](int parity, int c) { return by_parity + (4 * parity + c) * eighth; };
  each_node(n, [&](const int64_t* at, int64_t index) {
    Real values[8][4];
    for (int octant = 0; octant < 8; ++octant) std::memcpy(values[octant], grid + 4 * at[octant], sizeof values[0]);
    fold(values);
    for (int group = 0; group < 8; ++group) {
      for (int c = 0; c < 3 && (!mirror || group & 2); ++c) part(group, c)[index] = values[group ^ 1 << c][c];
    }
  });

  const Axis<Real> x(n[0]), y(n[1]), z(n[2]);
  fill_potential(n, 1 + mirror, green.data());
  transform(green, spare, x.gain, y.gain, z.gain);
  const auto parity_of_field = [](int group, int c) { return c < 3 ? group ^ 7 ^ 1 << c : group; };
  for (int group = 0; group < 8; ++group) {
    if (mirror && !(group & 2)) continue;
    for (int c = 0; c < 3; ++c) {
      const int odd = group ^ 1 << c;
      std::copy_n(part(group, c), eighth, channel[c].data());
      transform(channel[c], spare, x.waves[odd & 1], y.waves[odd >> 1 & 1], z.waves[odd >> 2]);
    }
    // Along another axis than its own, a component of psi has the parity of phi. A sine's slope is + k cosine.
    const Real sign[3] = {Real(group & 1 ? 1 : -1), Real(group & 2 ? 1 : -1), Real(group & 4 ? 1 : -1)};
    for (int64_t row = 0; row < int64_t(n[0]) * n[1]; ++row) {
      const Real dx = sign[0] * x.wavenumber[row / n[1]], dy = sign[1] * y.wavenumber[row % n[1]];
      Real *a = &channel[0][row * n[2]], *b = &channel[1][row * n[2]], *c = &channel[2][row * n[2]];
      Real *phi = &channel[3][row * n[2]], *gain = &green[row * n[2]];
      INDEPENDENT
      for (int k = 0; k < n[2]; ++k) {
        const Real dz = sign[2] * z.wavenumber[k], px = gain[k] * a[k], py = gain[k] * b[k], pz = gain[k] * c[k];
        a[k] = dy * pz - dz * py, b[k] = dz * px - dx * pz, c[k] = dx * py - dy * px;
        phi[k] = -(dx * px + dy * py + dz * pz);
      }
    }
    for (int c = 0; c < 4; ++c) {
      const int odd = parity_of_field(group, c);
      transform(channel[c], spare, x.sums[odd & 1], y.sums[odd >> 1 & 1], z.sums[odd >> 2]);
      std::copy_n(channel[c].data(), eighth, part(group, c));
    }
  }

  each_node(n, [&](const int64_t* at, int64_t index) {
    Real values[8][4] = {};
    for (int group = 0; group < 8; ++group) {
      for (int c = 0; c < 4 && (!mirror || group & 2); ++c) values[parity_of_field(group, c)][c] = part(group, c)[index];
    }
    fold(values);
    for (int octant = 0; octant < 8; ++octant) std::memcpy(grid + 4 * at[octant], values[octant], sizeof values[0]);
  });
}
