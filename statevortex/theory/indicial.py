"""The growth of lift after a sudden change, as a share of its final value.

Each is the inverse Laplace transform taken round the cut of the Bessel functions, which leaves a
smooth integral of decaying exponentials (Sears 1940).
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike


def _growth(t: ArrayLike, weight: Callable[[np.ndarray], ArrayLike]) -> np.ndarray:
    """1 - integral of weight(x) exp(-2 t x) / (x^2 exp(-2 x) [(K0 - K1)^2 + pi^2 (I0 + I1)^2]) dx."""
    from scipy.special import i0e, i1e, k0e, k1e

    t, step = np.asarray(t, float), 0.1
    x = np.exp(np.arange(-30, 50, step))
    cut = x**2 * ((k0e(x) - k1e(x)) ** 2 * np.exp(-4 * x) + np.pi**2 * (i0e(x) + i1e(x)) ** 2)
    decay = np.exp(-2 * np.maximum(t, 0)[..., None] * x)
    return np.where(t < 0, 0, 1 - decay @ (weight(x) / cut * x * step))[()]


def wagner(t: ArrayLike) -> np.ndarray:
    """Wagner's function, `t` chords of travel after a step in the angle of attack.

    Args:
        t: times, in chords of travel.
    """
    return _growth(t, lambda x: np.exp(-2 * x))


def kussner(t: ArrayLike) -> np.ndarray:
    """Kussner's function, `t` chords of travel after the leading edge meets a sharp-edged gust.

    Args:
        t: times, in chords of travel.
    """
    from scipy.special import i0e, i1e

    return _growth(t, lambda x: i0e(x) + i1e(x))
