"""The chordwise load on an airfoil with two round edges, and its fit to data (Lee, 2.3.4 and 2.3.5)."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ..common import InputError, known, require_within
from ..common.fields import Number, as_float, number

_EDGE = 0.1  # How far from an edge, in chords, its suction peak may lie.
_MOST_TERMS = 35


class CompositeLoad(eqx.Module):
    """Lower less upper pressure coefficient along the chord, finite at both edges.

    With `x = (1 - cos(theta)) / 2`,

        load / 4 = c0 E(x, leading_radius) + ct E(1 - x, trailing_radius) + sum_n c_n sin(n theta),
        E(x, r) = sqrt(x) / (x + r / 2) + sqrt((1 - x) / x) - 1 / sqrt(x).

    E is the flow round a parabola, plus thin-airfoil theory's `cot(theta / 2)`, less what the two share.
    At an edge only the other edge's term is left, about `-2 r` times its strength.

    Attributes:
        c0, ct: the strengths of leading- and trailing-edge suction. On a thin section c0 is A0.
        fourier: c_1, c_2, ...
        leading_radius, trailing_radius: effective radii in chords, which are Lee's R' R.
    """

    c0: Number = number()
    ct: Number = number()
    fourier: Float[Array, " terms"] = number(single=False)
    leading_radius: Number = number()
    trailing_radius: Number = number()

    def __call__(self, x: ArrayLike) -> Array:
        """The load at stations from 0 to 1."""
        x = as_float(x)
        require_within(0, 1, x=x)
        edges = self.c0 * _edge(x, self.leading_radius) + self.ct * _edge(1 - x, self.trailing_radius)
        return 4 * (edges + _sines(x, self.fourier.shape[-1]) @ self.fourier)

    @classmethod
    def fit(
        cls, x: ArrayLike, load: ArrayLike, terms: int | None = None, shedding: ArrayLike = False
    ) -> "CompositeLoad":
        """Take each edge's strength and radius from its load peak, then the Fourier terms from the rest.

        An edge with no peak gets zero for both. The Fourier terms are a least-squares fit, which passes
        through the data when they are as many as the stations. The fit runs under `jit`, `vmap` and `grad`
        with respect to `load`.

        Args:
            x: fixed stations, in any order. Those on an edge are not used.
            load: lower less upper pressure coefficient there.
            terms: how many Fourier terms. By default, as many as the widest gap resolves, up to 35.
            shedding: whether the leading edge is shedding a vortex, which sets c0 to zero.
        """
        x, load = _inside(np.asarray(x, float), as_float(load))
        if terms is None:
            widest = np.diff(np.arccos(1 - 2 * x), prepend=0, append=np.pi).max()
            terms = int(np.clip(0.8 * np.pi / widest, 1, _MOST_TERMS))
        if not 1 <= terms <= len(x):
            raise InputError(f"terms must be from 1 to the number of stations, {len(x)}, not {terms}")
        c0, leading_radius = (jnp.where(shedding, 0, value) for value in _match_peak(x, load))
        ct, trailing_radius = _match_peak(1 - x[::-1], load[::-1])
        rest = load / 4 - c0 * _edge(x, leading_radius) - ct * _edge(1 - x, trailing_radius)
        return cls(c0, ct, jnp.linalg.pinv(_sines(x, terms)) @ rest, leading_radius, trailing_radius)


def _root(x: ArrayLike) -> Array:
    """A square root whose gradient stays finite at zero."""
    return jnp.where(x == 0, 0, jnp.sqrt(jnp.where(x == 0, 1, x)))


def _edge(x: ArrayLike, radius: Array) -> Array:
    """E(x, r), with its two singular terms combined."""
    return _root(x) * (1 / jnp.where(x == 0, 1, x + radius / 2) - 1 / (1 + _root(1 - x)))


def _sines(x: ArrayLike, terms: int) -> Array:
    theta = 2 * jnp.arctan2(_root(x), _root(1 - x))
    return jnp.sin(jnp.tensordot(theta, jnp.arange(1.0, terms + 1), axes=0))


def _inside(x: np.ndarray, load: Array) -> tuple[np.ndarray, Array]:
    if x.ndim != 1 or x.shape != load.shape:
        raise InputError(f"x and load must be lists of one length, not shapes {x.shape} and {load.shape}")
    if not np.all(np.abs(x - 0.5) <= 0.5 + 1e-9) or (known(load) and not np.all(np.isfinite(load))):
        raise InputError("x must be from 0 to 1, and the load finite")
    order = np.argsort(x)
    order = order[np.abs(x[order] - 0.5) < 0.5 - 1e-12]
    if len(order) < 5 or not np.all(np.diff(x[order]) > 0):
        raise InputError("the fit needs five or more stations between the edges, each given once")
    return x[order], load[order]


def _match_peak(x: np.ndarray, load: Array) -> tuple[Array, Array]:
    """The c and r of `4 c sqrt(x) / (x + r / 2)` that has the data's peak nearest the edge x = 0.

    Its peak is `4 c / sqrt(2 r)` at `x = r / 2` (Lee, eqs. 2.29 to 2.32). That falls between stations, so
    the curve is fitted to the three around the highest, in a form that is linear in c and r.
    """
    size = jnp.abs(load)
    is_peak = (size >= jnp.pad(size[:-1], (1, 0))) & (size > jnp.append(size[1:], jnp.inf)) & (x < _EDGE)
    found, top = jnp.any(is_peak), jnp.argmax(jnp.where(is_peak, size, -1))
    near = jnp.maximum(top, 1) + jnp.arange(-1, 2)
    s, y = jnp.asarray(x)[near], jnp.where(found, load[near], jnp.array([1.0, 2.0, 1.0]))

    # y s = 4 c sqrt(s) - y r / 2: what of y is across sqrt(s) gives r.
    across = y - jnp.sqrt(s) * (y @ jnp.sqrt(s)) / jnp.sum(s)
    place = jnp.clip(-(across @ (y * s)) / (across @ across), jnp.where(top > 0, s[0], s[0] / 100), s[2])
    shape = 4 * jnp.sqrt(s) / (s + place)
    return jnp.where(found, (shape @ y) / (shape @ shape), 0), jnp.where(found, 2 * place, 0)
