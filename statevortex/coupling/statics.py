"""The static problem: where structures rest in steady flow."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, ArrayLike, Float, PyTree

from ..common import known
from ..common.fields import replace
from ..compiling.decorators import compiled
from ..inputs.motion.freedoms import MODES, numbered, sections_of, with_sections
from ..inputs.motion.motion import Motion
from ..inputs.motion.pinning import pin
from ..inputs.motion.pose import RIGID, Pose
from ..inputs.section import Section
from ..kernels.small_solve import solve
from ..system.model import Outputs, System
from ..system.structure import Loads
from .mechanism import Mechanism, Push
from .strides import Strides

# A Newton step is an implicit step this long in time, which leaves a locked freedom alone.
_AGES = 1e9
_MOST_STEPS = 200
# The longest change of an angle in one step, and the change of a state that counts as none.
_LONGEST_TURN, _SETTLED = 0.05, 1e-7
# A smaller turn is the rounding of a symmetric flow, which does not push a body off an unstable rest.
_UNLOADED = 1e-5

State = Float[Array, " n"]


def without_derivatives(tree: Any) -> Any:
    return jax.tree.map(lambda leaf: leaf if known(leaf) else jax.lax.stop_gradient(leaf), tree)


def as_motion(signals: Mapping[str, Any], speed: ArrayLike) -> Motion:
    """The motion with these signals for its coordinates."""
    shapes = {name: signal for name, signal in signals.items() if name not in RIGID}
    return Motion(signals["alpha"], signals["h"], speed, shapes=shapes)


@compiled
def _first_poses(motions: list[Motion]) -> list[Pose]:
    return [motion.pose(0.0) for motion in motions]


def calmed(p: Section) -> Section:
    """`p` held at its pose of t = 0, with no gust or leading-edge vortex, and moments about the pivots."""

    def calm(section: Section, pose: Pose) -> Section:
        motion = as_motion({name: each.value for name, each in pose.coordinates().items()}, pose.speed)
        stall = None if section.polar is None else section.stall
        return replace(section, motion=motion, lesp_crit=None, stall=stall, moment_about=section.pivot)

    sections = sections_of(p)
    poses = _first_poses(pin([section.motion for section in sections]))
    return replace(with_sections(list(map(calm, sections, poses))), gust=None, vortices=None)


def implicit_matrix(jacobian: Float[Array, "n n"]) -> Float[Array, "n n"]:
    """Minus a Jacobian, but not singular for a freedom that is locked or has no spring."""
    return jnp.eye(len(jacobian)) / _AGES - jacobian


class _Newton(NamedTuple):
    """Newton's method on its way. `turned` is its last change of the angles, which `longest` limits."""

    x: State
    turned: Array
    longest: Array
    strides: Strides | None
    settled: Array
    steps: Array


class Statics(NamedTuple):
    """A mechanism under `calmed` parameters, in a flow that starts steady. Its states are flat vectors."""

    flow: System
    mechanism: Mechanism

    def unravel(self, x: State) -> PyTree:
        return ravel_pytree(self.mechanism.init(1.0))[1](x)

    def steady(self, x: State) -> tuple[PyTree, Outputs]:
        """The steady flow round the bodies, and its outputs."""
        moved = self.mechanism.moved(self.unravel(x), 0.0)
        flow = self.flow.init(moved, self.flow.dt)
        return flow, self.flow.observe(flow, moved, 0.0)

    def rate(self, x: State, relief: Outputs | None = None) -> State:
        """That of the state in steady flow, if the loads in `relief` are taken off it."""
        push = Push({name: -load for name, load in (relief or {}).items()})
        return ravel_pytree(self.mechanism.rate(self.unravel(x), 0.0, self.steady(x)[1], push))[0]

    def linearised(self, x: State, relief: Outputs | None = None) -> tuple[State, Float[Array, "n n"]]:
        """The rate, and its Jacobian."""
        jacobian, rate = jax.jacfwd(lambda x: (self.rate(x, relief),) * 2, has_aux=True)(x)
        return rate, jacobian

    def loads(self, x: State) -> Outputs:
        """The steady loads that the structures feel."""
        freedoms, outputs = self.mechanism.freedoms(), self.steady(x)[1]
        names = {numbered(name, freedom.body) for freedom in freedoms for name in Loads._fields}
        return {name: outputs[name] for name in sorted(names | {freedom.load for freedom in freedoms})}

    def undeflected(self) -> State:
        """Zero, except that a freedom which never moves keeps its initial value."""
        initial, unravel = ravel_pytree(self.mechanism.init(1.0))
        outputs = self.steady(initial)[1]

        def rate(x: State) -> State:
            return ravel_pytree(self.mechanism.rate(unravel(x), 0.0, outputs))[0]

        any_direction = np.sqrt(np.arange(len(initial)) + np.pi)
        return jnp.where(jax.jvp(rate, (initial,), (any_direction,))[1] == 0, initial, 0.0)

    def deflection(self, x: State) -> Float[Array, " coordinates"]:
        """That of every coordinate that moves."""
        deflections = self.mechanism.deflections(self.unravel(x), 0.0)
        return ravel_pytree([value for value, _ in deflections.values()])[0]

    def angles(self, x: State) -> Float[Array, " angles"]:
        """The deflections that change the flow: of a wing the tip's, and a height only if it is felt."""
        feels_height, angles = getattr(self.mechanism.p, "surrounded", False), [jnp.zeros(())]
        for freedom, (value, _) in self.mechanism.deflections(self.unravel(x), 0.0).items():
            if freedom.name == MODES:
                modes = self.mechanism.unmounted().span_modes  # type: ignore[attr-defined]
                angles += [value @ modes.twist[:, -1], *[value @ modes.bending[:, -1]] * feels_height]
            elif freedom.name != "h" or feels_height:
                angles.append(value)
        return jnp.hstack(angles)

    def settle(
        self, start: State, reach: ArrayLike = np.pi, stable: ArrayLike = True, stop_at_reach: bool = False
    ) -> State:
        """The equilibrium to which the loads move the structures from `start`, without derivatives.

        If there is none within `reach` of the starting angles it is NaN, or with `stop_at_reach` the state
        that has got so far. Newton's method would also find one from which a body falls away, so to find a
        `stable` one it steps backwards wherever an odd number of roots are unstable, which is the way that
        the loads push.
        """
        origin, own = self.angles(start), self.mechanism.of_controller(self.unravel(start))

        def is_going(newton: _Newton) -> Array:
            near = jnp.max(jnp.abs(self.angles(newton.x) - origin)) <= reach
            return near & ~newton.settled & (newton.steps < _MOST_STEPS)

        def step(newton: _Newton) -> _Newton:
            rate, jacobian = self.linearised(newton.x)
            matrix, strides = implicit_matrix(jacobian), newton.strides
            if strides is not None:
                matrix += strides.inertia(rate)
            change = solve(matrix, rate) if strides is None else strides.limited(solve(matrix, rate))
            turned = self.angles(newton.x + change) - self.angles(newton.x)
            turn = jnp.max(jnp.abs(turned))
            sense = jnp.where(stable & (turn > _UNLOADED), jnp.linalg.slogdet(matrix)[0], 1)
            # Halving the limit at each reversal keeps the steps from cycling round a kink.
            reverses = sense * turned @ newton.turned < 0
            if strides is not None:
                reverses &= ~jnp.any(strides.turns_back(change))
            longest = newton.longest / jnp.where(reverses, 2, 1)
            scale = sense / jnp.maximum(turn / longest, 1)
            # A state on which nothing depends, such as a height with no spring, may drift for ever.
            matters = jnp.any(jacobian != 0, axis=0)
            x, settled = newton.x + scale * change, jnp.max(jnp.abs(change) * matters) < _SETTLED
            if strides is not None:
                others_move = ~settled
                settled &= jnp.max(jnp.abs(change) * strides.may_settle(newton.x, change)) < _SETTLED
                strides = strides.after(newton.x, change, turn <= longest, others_move)
                x = jnp.where(settled, strides.unwound(x, ~matters), x)
            return _Newton(x, scale * turned, longest, strides, settled, newton.steps + 1)

        strides, zero = Strides.first(own, start) if own.any() else None, jnp.zeros((), int)
        first = _Newton(start, 0 * origin, jnp.asarray(_LONGEST_TURN), strides, zero > 0, zero)
        last = jax.lax.while_loop(is_going, step, first)
        return jax.lax.stop_gradient(
            jnp.where(last.settled | (stop_at_reach & (last.steps < _MOST_STEPS)), last.x, jnp.nan)
        )

    def refined(self, x: State) -> State:
        """One more step of Newton's method, which gives an equilibrium its derivatives."""
        held = self.undeflected()  # A locked freedom has the derivatives of its initial value.
        x = held + jax.lax.stop_gradient(x - held)
        rate, jacobian = self.linearised(x)
        return x + jnp.linalg.solve(implicit_matrix(jax.lax.stop_gradient(jacobian)), rate)

    def equilibrium(self) -> State:
        """That which the loads reach from no deflection or, failing that, an unstable one. NaN if neither."""
        fixed = without_derivatives(self)
        start = fixed.undeflected()

        def attempt(carried: tuple[State, Array]) -> tuple[State, Array]:
            return fixed.settle(start, stable=carried[1] == 0), carried[1] + 1

        def has_failed(carried: tuple[State, Array]) -> Array:
            return jnp.isnan(carried[0][0]) & (carried[1] < 2)

        x = jax.lax.while_loop(has_failed, attempt, (jnp.full(len(start), jnp.nan), jnp.asarray(0)))[0]
        return self.refined(x)
