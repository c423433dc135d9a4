"""A transverse gust as an input of the linear model.

The input is the gust's upward speed at the leading edge, over the reference speed. The lag models already
have Kussner's states for it. Any other model starts in a steady updraught, whose end then passes over it.
That response is fitted with lag states of its own, and is added to the response to the motion.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ...common import Study, is_traced, known
from ...common.fields import replace
from ...inputs.motion.freedoms import Movable
from ...inputs.onset.frozen_field import Gust
from ...inputs.section import Section
from ...system.model import Outputs, System
from .response import AMPLITUDE, Fade, Response, fade_terms, small_motion

# The lift of a sharp-edged gust starts like a square root, so it needs quicker lags than a motion does.
_LAGS, _QUICKEST_LAG = 9, 12.0
# The gust of the fit ends over this time or this many steps, whichever is longer.
_FADE_TIME, _FADE_STEPS = 0.5, 12
# A coefficient of 1 must lower the RMS misfit by this much. Otherwise the slow lags would take large values
# that cancel only until the run ends.
_RIDGE = 1e-3
_MOST_MISFIT = 0.05


class HeldGust(Gust):
    """A gust with no state, whose upward speed is `ratio` wherever a model asks for it."""

    def init(self, p: Movable, t_end: float) -> None:
        return None

    def f(self, u: None, p: Movable, t: ArrayLike) -> None:
        return None

    def velocity(self, u: None, x: Array, z: Array) -> tuple[Array, Array]:
        return jnp.zeros_like(x), self.ratio + jnp.zeros_like(x)


class _Lags(NamedTuple):
    motion: Float[Array, "inputs lags"]
    gust: Float[Array, " lags"]


def _rates(flow: Response) -> Float[np.ndarray, " lags"]:
    return np.geomspace(flow.layout.rates[0], _QUICKEST_LAG, _LAGS)


class WithGust(System):
    """A fitted response, to which low-pass copies of a `HeldGust` add their `coefficients`."""

    flow: Response
    coefficients: Float[Array, "lags outputs"]
    dt: float = eqx.field(static=True)

    def init(self, p: Any, t_end: float) -> _Lags:
        return _Lags(self.flow.init(p, t_end), jnp.full(_LAGS, p.gust.ratio))

    def f(self, u: _Lags, p: Any, t: ArrayLike) -> _Lags:
        return _Lags(self.flow.f(u.motion, p, t), _rates(self.flow) * (p.gust.ratio - u.gust))

    def observe(self, u: _Lags, p: Section, t: ArrayLike) -> Outputs:
        outputs = self.flow.fitted_outputs(u.motion, p, t) + u.gust @ self.coefficients
        return self.flow.named_outputs(outputs, p, t)


def with_gust(flow: Response, model: System, held: Section, duration: float | None) -> WithGust:
    """Fit the response of `model` to a gust, with the bodies `held` where `flow` was fitted."""
    steady, length = model.started_steady(), max(_FADE_TIME, _FADE_STEPS * model.dt)
    assert steady is not None
    duration = max(model.settling_time(held), 3 * length) if duration is None else duration
    xp: Any = jnp if is_traced((flow, model, held)) else np
    shape = _End(held.motion.speed.value, length)

    def loads_in(ratio: float) -> Float[Array, "samples outputs"]:
        histories = small_motion(steady, replace(held, gust=Gust(shape, ratio, 0.0)), duration)
        return xp.hstack([y.reshape(len(y), -1) for y in histories.values()])

    change = (loads_in(AMPLITUDE) - loads_in(-AMPLITUDE)) / (2 * AMPLITUDE)
    terms = fade_terms(model.dt, len(change), length, tuple(_rates(flow)))
    lags = terms[:, :1] - terms[:, 3:]
    # The first sample is the steady response, which the coefficients must add up to.
    static, quickest = change[:1], lags[:, -1:]
    basis = lags[:, :-1] - quickest
    ridge = _RIDGE**2 * len(basis) * np.eye(_LAGS - 1)
    slower = np.linalg.solve(basis.T @ basis + ridge, basis.T) @ (change - quickest * static)
    coefficients = xp.vstack([slower, static - slower.sum(axis=0)])
    if known(change):
        _note_misfit(flow, np.asarray(change), np.asarray(lags @ coefficients))
    return WithGust(flow, coefficients, flow.dt)


class _End(eqx.Module):
    """The end of a steady gust, which takes the time `length` to pass at this `speed`."""

    speed: Array
    length: float = eqx.field(static=True)

    def __call__(self, s: Array) -> Array:
        return Fade(jnp.zeros(()), 1.0, self.length, False)(jnp.maximum(s / self.speed, 0))


def _note_misfit(flow: Response, response: np.ndarray, fitted: np.ndarray) -> None:
    errors, sizes = (flow.split(np.abs(y).max(axis=0)) for y in (fitted - response, response))
    for name in (name for name in errors if name.partition("_")[0] == "cl"):
        if (share := float(errors[name] / sizes[name])) > _MOST_MISFIT:
            Study.ROUGH_GUST_FIT.warn(name=name, share=share)
