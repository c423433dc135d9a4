"""The static equilibrium of a rigid section in a flow whose steady state takes a whole run to find.

Newton's method would repeat that run, with a tangent for each state, at every step. But the steady loads
depend only on the pitch. So they are taken along the secant through the last two runs, and the structure is
settled under that line, which costs next to nothing.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from ..system.model import Outputs, System
from .statics import State, Statics

# In radians: the longest step to the next run, and a step so short that the secant's answer is final.
_LONGEST_TURN, _SETTLED = 0.15, 2e-4
_MOST_RUNS = 20


class _Secant(System):
    """Steady outputs that are linear in the pitch."""

    pitch: Array
    outputs: Outputs
    slopes: Outputs
    dt: float = eqx.field(static=True)

    def init(self, p: Any, t_end: float) -> None:
        return None

    def f(self, u: None, p: Any, t: ArrayLike) -> None:
        return None

    def observe(self, u: None, p: Any, t: ArrayLike) -> Outputs:
        pose = p.motion.pose(t)
        turn = pose.alpha - self.pitch
        return {name: y + self.slopes[name] * turn for name, y in self.outputs.items()} | pose.outputs()


class _Progress(NamedTuple):
    """`x` is the state for the next run, and `turn` how far its pitch is from the last run's."""

    x: State
    secant: _Secant
    turn: Array
    runs: Array


def _by_secants(statics: Statics) -> tuple[State, State]:
    """The undeflected state, and the equilibrium or NaN."""

    def pitch(x: State) -> Array:
        return statics.mechanism.moved(statics.unravel(x), 0.0).motion.alpha

    def step(now: _Progress) -> _Progress:
        outputs, last = statics.steady(now.x)[1], now.secant
        slopes = {name: (y - last.outputs[name]) / now.turn for name, y in outputs.items()}
        secant = _Secant(pitch(now.x), outputs, slopes, last.dt)
        x = Statics(secant, statics.mechanism).settle(now.x, reach=_LONGEST_TURN, stop_at_reach=True)
        return _Progress(x, secant, pitch(x) - secant.pitch, now.runs + 1)

    def is_going(now: _Progress) -> Array:
        return (jnp.abs(now.turn) > _SETTLED) & (now.runs < _MOST_RUNS)

    shapes = jax.eval_shape(lambda: statics.steady(statics.undeflected())[1])
    zeros = jax.tree.map(lambda y: jnp.zeros(y.shape), shapes)
    unloaded = _Secant(jnp.zeros(()), zeros, zeros, statics.flow.dt)
    start = Statics(unloaded, statics.mechanism).undeflected()
    last = jax.lax.while_loop(is_going, step, _Progress(start, unloaded, jnp.asarray(np.inf), jnp.asarray(0)))
    return start, jnp.where(jnp.abs(last.turn) <= _SETTLED, last.x, jnp.nan)


@eqx.filter_custom_jvp
def static_change(statics: Statics) -> State:
    """The equilibrium less the undeflected state, or NaN if there is none."""
    start, x = _by_secants(statics)
    return x - start


@static_change.def_jvp
def _with_exact_derivatives(primals: tuple, tangents: tuple) -> tuple[State, State]:
    start, x = _by_secants(*primals)
    return x - start, eqx.filter_jvp(lambda each: each.refined(x) - each.undeflected(), primals, tangents)[1]
