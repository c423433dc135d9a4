"""The particle-mesh sum, whose cost grows like N log N, and the choice between it and the direct sum.

Strengths are spread on a mesh with cubic B-splines and convolved with the Gaussian particle's own potential,
in a period of twice the mesh so that the space is unbounded (Hockney and Eastwood). The blur of the splines
is divided out of the spectrum. The mesh resolves the core, so no near pairs are left to correct.

The transform along x, where a wake grows, is an FFT. The two short axes use real matrices of cosines and
sines, which skip the padding and, with a mirror, the half of the modes that are zero.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from .cloud import Cloud
from .live import largest_in_batch
from .spatial import direct_field, probes
from .spreading import b_spline, sample, spread

Shape = tuple[int, int, int]
Field = tuple[Float[Array, "3 n"], Float[Array, "3 n"]]

# The widest spacing of a mesh, in cores.
COARSEST = 1.25
MAX_NODES = 2**22
# The splines reach this many spacings past the particles, on the two sides together.
_MARGIN = 3.01
# A node of the mesh costs as much as this many pairs of the direct sum.
_PAIRS_PER_NODE = 30


def _modes(n: int, dtype: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For n nodes in a period of 2n: wavenumbers, cosines and sines about the middle, and the map from an
    even kernel at separations 0 to n to the gain of each mode."""
    k, gaps = np.pi * np.arange(n)[:, None] / n, np.arange(n + 1)
    phase = k * (np.arange(n) - (n - 1) / 2)
    gain = (
        np.cos(k * gaps) * np.where(gaps % n, 2, 1) * np.where(k, 1, 0.5) / n / np.sinc(k / (2 * np.pi)) ** 8
    )
    return k.astype(dtype), np.stack([np.cos(phase), np.sin(phase)]).astype(dtype), gain.astype(dtype)


def _convolve(shape: Shape, mirror: bool, grid: Array, spacing: Array) -> Float[Array, "nodes 4"]:
    """From strengths to the spline coefficients of (u, phi), for a unit core.

    The spectrum's axes are component, symmetry in y, mode in y, cosine or sine in z, mode in z, mode in x.
    """
    (nx, ny, nz), dtype, nodes = shape, grid.dtype, math.prod(shape)
    (ky, waves_y, gain_y), (kz, waves_z, gain_z) = _modes(ny, dtype), _modes(nz, dtype)
    turns = np.fft.rfftfreq(2 * nx).astype(dtype)
    # 1 where a component is odd in y: in a symmetric flow first, then in an antisymmetric one.
    odd_psi, odd_field = (np.c_[odd, 1 - np.array(odd)][:, : 2 - mirror] for odd in ([1, 0, 1], [0, 1, 0, 1]))
    einsum = functools.partial(jnp.einsum, precision="highest")

    y, z, x = np.ix_(
        *(a.astype(dtype) for a in (np.arange(ny + 1), np.arange(nz + 1), nx - abs(np.arange(-nx, nx))))
    )
    r = jnp.sqrt((x * spacing[0]) ** 2 + (y * spacing[1]) ** 2 + (z * spacing[2]) ** 2 + 1e-8)
    green = einsum("yzx,my,nz->mnx", jax.lax.erf(r * math.sqrt(0.5)) / (4 * math.pi * r), gain_y, gain_z)
    green = jnp.fft.rfft(green).real * ((1 + mirror) * np.sinc(turns) ** -8).astype(dtype)

    density = einsum("xyzc,cpmy,qnz->cpmqnx", grid[:nodes, :3].reshape(*shape, 3), waves_y[odd_psi], waves_z)
    psi = green[:, None] * jnp.fft.rfft(density, 2 * nx)
    dx = psi * (2j * np.pi * turns * (turns < 0.5) / spacing[0])
    dy = psi * (((2 * odd_psi - 1).astype(dtype)[..., None] * ky[:, 0])[..., None, None, None] / spacing[1])
    dz = psi[:, :, :, ::-1] * (np.stack([kz, -kz]) / spacing[2])
    field = jnp.stack([dy[2] - dz[1], dz[0] - dx[2], dx[1] - dy[0], dx[0] + dy[1] + dz[2]])
    field = einsum("cpmqnx,cpmy,qnz->xyzc", jnp.fft.irfft(field)[..., :nx], waves_y[odd_field], waves_z)
    return jnp.pad(field.reshape(nodes, 4), ((0, len(grid) - nodes), (0, 0)))


def _box(cloud: Cloud, core: float, mirror: bool) -> tuple[Array, Array]:
    """The centre and the size of the box that the mesh must cover, in cores."""
    low, high = cloud.bounds(cloud.live)
    if mirror:
        reach = jnp.maximum(high[1], -low[1])
        low, high = low.at[1].set(-reach), high.at[1].set(reach)
    return (low + high) / (2 * core), (high - low) / core


def mesh_field(
    cloud: Cloud,
    targets: ArrayLike,
    core: float,
    relax: ArrayLike,
    mirror: bool,
    dtype: Any,
    shapes: Sequence[Shape],
    choice: ArrayLike = 0,
) -> Field:
    """`direct_field` on the mesh `shapes[choice]`, which is stretched to cover the particles."""
    centre, size = _box(cloud, core, mirror)
    shape = jnp.asarray(shapes, jnp.int32)[choice]
    # A mesh much finer than the core gains nothing, and would bring its periodic images close.
    spacing = jnp.maximum(size / (shape - _MARGIN), 0.5)
    position = (
        (cloud.position / core - centre[:, None]) / spacing[:, None] + (shape[:, None] - 1) / 2
    ).astype(dtype)
    probe = probes(cloud, relax).astype(dtype)
    grid = spread(position, probe, cloud.count, b_spline, shape, max(map(math.prod, shapes)))
    solvers = [jax.checkpoint(functools.partial(_convolve, shape, mirror)) for shape in shapes]
    grid = jax.lax.switch(choice, solvers, grid, spacing.astype(dtype))
    field = sample(grid, shape, position, probe, targets).astype(float)
    return field[:3] / core**2, field[4:] / (spacing[:, None] * core**3)


def meshes_for(boxes: Sequence[tuple[float, float, float]], core: float, particles: int) -> tuple[Shape, ...]:
    """Meshes for the boxes, less those too large to hold or to beat a direct sum over `particles`."""
    from scipy.fft import next_fast_len

    counts = [[math.ceil(side / (COARSEST * core) + _MARGIN) for side in box] for box in boxes]
    shapes = {(next_fast_len(nx, real=True), ny, nz) for nx, ny, nz in counts}
    most = min(MAX_NODES, particles**2 / _PAIRS_PER_NODE)
    return tuple(sorted(shape for shape in shapes if math.prod(shape) <= most))


def fast_field(
    cloud: Cloud,
    targets: ArrayLike,
    core: float,
    relax: ArrayLike,
    mirror: bool,
    dtype: Any,
    shapes: Sequence[Shape],
) -> Field:
    """`direct_field` on the smallest mesh that resolves the cores, or pair by pair if that is cheaper."""
    direct = functools.partial(direct_field, cloud, targets, core, relax, mirror, dtype)
    if not shapes:
        return direct()
    shapes = sorted(shapes, key=math.prod)
    size = largest_in_batch(_box(cloud, core, mirror)[1])
    pairs = largest_in_batch(jax.lax.stop_gradient(cloud.count * targets * (1 + mirror)))
    fits = jnp.all(size <= COARSEST * (np.array(shapes) - _MARGIN), axis=1)
    worthwhile = fits & (_PAIRS_PER_NODE * np.prod(shapes, axis=1) < pairs)
    mesh = functools.partial(
        mesh_field, cloud, targets, core, relax, mirror, dtype, shapes, jnp.argmax(worthwhile)
    )
    return jax.lax.cond(jnp.any(worthwhile), mesh, direct)
