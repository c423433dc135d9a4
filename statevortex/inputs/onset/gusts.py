"""Shapes for a `Gust`: functions of the distance behind its front, with a peak or an RMS of 1."""

from collections.abc import Callable
from typing import Literal

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from ...common import InputError, require_choice, require_positive
from ...common.fields import Number, number

__all__ = ["dryden", "sharp_edged", "sine", "sine_squared", "top_hat", "von_karman"]

# Turbulence is a periodic table, this many samples to a length scale and this many scales long.
_SAMPLES, _SCALES = 256, 512

Direction = Literal["transverse", "streamwise"]


def _step(s: Array, rise: ArrayLike) -> Array:
    """A unit step spread over `rise`, because a model samples the chord at a few dozen points."""
    return (1 + jnp.sin(jnp.pi * jnp.clip(s / rise, -0.5, 0.5))) / 2


class SharpEdge(eqx.Module):
    rise: Number = number()

    def __call__(self, s: Array) -> Array:
        return _step(s, self.rise)


class TopHat(eqx.Module):
    width: Number = number()
    rise: Number = number()

    def __call__(self, s: Array) -> Array:
        return _step(s, self.rise) - _step(s - self.width, self.rise)


class SineSquared(eqx.Module):
    width: Number = number()

    def __call__(self, s: Array) -> Array:
        return jnp.sin(jnp.pi * jnp.clip(s / self.width, 0, 1)) ** 2


class Wave(eqx.Module):
    k: Number = number()

    def __call__(self, s: Array) -> Array:
        return jnp.sin(2 * self.k * jnp.maximum(s, 0))


class Turbulence(eqx.Module):
    length: Number = number()
    samples: Number = number(single=False)

    def __call__(self, s: Array) -> Array:
        at = s / self.length * _SAMPLES
        index, share = jnp.floor(at).astype(int), at - jnp.floor(at)
        before, after = (self.samples[(index + i) % len(self.samples)] for i in (0, 1))
        return _step(s - 0.5, 1.0) * (before + share * (after - before))


def sharp_edged(rise: ArrayLike = 0.05) -> Callable:
    """A step to full speed, centred on the front.

    Args:
        rise: the distance over which an edge is spread, in chords.
    """
    require_positive(rise=rise)
    return SharpEdge(rise)


def top_hat(width: ArrayLike = 2.0, rise: ArrayLike = 0.05) -> Callable:
    """Full speed between two sharp edges.

    Args:
        width: the gust's length, in chords.
        rise: the distance over which an edge is spread, in chords.
    """
    require_positive(width=width, rise=rise)
    return TopHat(width, rise)


def sine_squared(width: ArrayLike = 2.0) -> Callable:
    """The one-minus-cosine gust, `sin(pi s / width)^2` for one arch.

    Args:
        width: the gust's length, in chords.
    """
    require_positive(width=width)
    return SineSquared(width)


def sine(k: ArrayLike = 0.5) -> Callable:
    """`sin(2 k s)` behind the front.

    Args:
        k: the reduced frequency, omega c / 2U.
    """
    require_positive(k=k)
    return Wave(k)


def _turbulence(length: ArrayLike, seed: int, direction: Direction, stretch: float, power: float) -> Callable:
    """Random phases on the spectrum (1 + x^2)^-power along the stream, with x = stretch L Omega.

    Isotropy gives the spectrum across the stream as (Phi - x dPhi/dx) / 2.
    """
    require_positive(length=length)
    require_choice("direction", direction, "transverse", "streamwise")
    if seed < 0:
        raise InputError(f"seed must not be negative, not {seed}")
    x = stretch * 2 * np.pi * np.fft.rfftfreq(_SAMPLES * _SCALES, 1 / _SAMPLES)
    spectrum = (1 + x**2) ** -power * (x > 0)
    if direction == "transverse":
        spectrum *= 1 + 2 * power * x**2 / (1 + x**2)
    phases = np.random.Generator(np.random.PCG64(seed)).random(len(x))
    samples = np.fft.irfft(np.sqrt(spectrum) * np.exp(2j * np.pi * phases))
    return Turbulence(length, samples / samples.std())


def dryden(length: ArrayLike = 5.0, seed: int = 0, direction: Direction = "transverse") -> Callable:
    """Dryden turbulence, faded in over a chord. Give the `Gust` the same `direction`.

    Args:
        length: the length scale, in chords.
        seed: that of the random phases.
        direction: "transverse" or "streamwise", which have different spectra.
    """
    return _turbulence(length, seed, direction, 1.0, 1.0)


def von_karman(length: ArrayLike = 5.0, seed: int = 0, direction: Direction = "transverse") -> Callable:
    """Like `dryden`, with von Karman's spectrum, which falls off with the power -5/3.

    Args:
        length: the length scale, in chords.
        seed: that of the random phases.
        direction: "transverse" or "streamwise", which have different spectra.
    """
    return _turbulence(length, seed, direction, 1.339, 5 / 6)
