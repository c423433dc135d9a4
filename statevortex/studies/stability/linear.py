"""State-space matrices of a model about its equilibrium under the steady loads."""

import dataclasses
from collections import OrderedDict
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, ArrayLike, Float, PyTree

from ...common.errors import InputError, known
from ...common.fields import replace
from ...compiling.digest import jit_by_content
from ...coupling.coupled import Coupled, CoupledState
from ...coupling.mechanism import Push
from ...inputs.freedoms import MODES, Freedom, numbered
from ...inputs.pose import RIGID
from ...inputs.section import Section
from ...section.models import DVM, LVE
from ...section.stall import Stall
from ...section.wagner import Wagner
from ...system.model import Outputs, System
from ...system.structure import NO_LOADS, Loads, Structure
from .response import Response, calmed, fit_response

# The steady loads are put on in this many stages, and Newton's method then has as many steps again.
_STAGES = 24
# The longest change of an angle in one step, and that which counts as none.
_LONGEST_TURN, _SETTLED = 0.05, 1e-7
# A Newton step is an implicit step this long in time, which leaves a locked freedom alone.
_AGES = 1e9
# A fitted response serves this far from the angles at which it was fitted.
NEAR = 0.005
_FIRST = [Freedom(0, name) for name in RIGID]


class StateSpace(NamedTuple):
    """x' = A x + B u and y = C x + D u, in time t U / c. `scipy.signal.StateSpace(*this)` takes it."""

    A: Array
    B: Array
    C: Array
    D: Array


class Rest(NamedTuple):
    """An equilibrium.

    Attributes:
        deflection: of every coordinate that moves.
        angles: that part of it which changes the flow.
        outputs: the scalar ones.
        gain: the largest derivative of any command by any state.
    """

    deflection: Float[Array, " coordinates"]
    angles: Float[Array, " n"]
    outputs: Outputs
    gain: Array


class _Driven(Structure):
    """A body whose parameters are the accelerations of its pitch, its plunge and its `shapes`."""

    shapes: tuple[str, ...] = eqx.field(static=True)

    def init(self, p: Any, t_end: float) -> Float[Array, "2 coordinates"]:
        return jnp.zeros((2, len(p)))

    def f(self, u: Array, p: Any, t: ArrayLike, loads: Loads = NO_LOADS, drive: Any = None) -> Array:
        return jnp.stack([u[1], p])

    def pose(self, u: Array, p: Any, t: ArrayLike) -> tuple[Array, Array, Array, Array]:
        return u[0, 0], u[0, 1], u[1, 0], u[1, 1]

    def deformation(self, u: Array, p: Any, t: ArrayLike) -> dict[str, tuple[Array, Array]]:
        return {name: (u[0, i], u[1, i]) for i, name in enumerate(self.shapes, 2)}


class _WithoutVortex(Stall):
    """The small motions of a vortex model with a polar, which shed nothing from the leading edge."""

    def _section_rate(self, u: Any, p: Section, t: ArrayLike) -> Any:
        p = replace(p, stall=replace(p.stall_constants, promptness=0.0))
        return super()._section_rate(u, p, t)._replace(vortex=-u.vortex)


def reduced(
    model: Coupled, p: Section, duration: float | None = None, deflection: ArrayLike = 0.0
) -> Coupled:
    """The model with aerodynamics that are an ODE, and that start in steady flow.

    With a polar a lone section has such a form at every angle. Otherwise it is fitted at `deflection`.
    """
    flow, mechanism = model.aerodynamics, model._mechanism(p)
    if isinstance(flow, Response):
        return model
    mechanism.check(0.0)
    unmounted = mechanism.unmounted()
    if p.polar is not None:  # Otherwise the small motions are checked.
        flow.check(calmed(unmounted), flow.dt)
    if isinstance(flow, Stall) or (isinstance(flow, Wagner) and p.polar is not None):
        flow = dataclasses.replace(flow, start="steady")
    elif isinstance(flow, DVM | LVE) and p.polar is not None and not p.surrounded:
        flow = _WithoutVortex(start="steady")
    else:
        flow = fit_response(flow, unmounted, mechanism.freedoms(), duration, deflection)
    return Coupled(flow, model.structure, controller=model.controller, others=model.others)


def _held(model: Coupled, p: Section, s: PyTree) -> tuple[PyTree, Outputs]:
    """The steady flow round the bodies when the structures are in state `s`, and its outputs."""
    moved = model._mechanism(p).moved(s, 0.0)
    flow = model.aerodynamics.init(moved, 1.0)
    return flow, model.aerodynamics.observe(flow, moved, 0.0)


def _relief(model: Coupled, p: Section, steady: Outputs, share: ArrayLike) -> Outputs:
    """The loads from outside that leave the structures a `share` of the steady ones."""
    freedoms = model._mechanism(p).freedoms()
    names = {numbered(name, freedom.body) for freedom in freedoms for name in Loads._fields}
    return {name: (share - 1) * steady[name] for name in names | {freedom.load for freedom in freedoms}}


def _angles(model: Coupled, p: Section, s: PyTree) -> Float[Array, " n"]:
    """The deflections that change the flow: of a wing's modes the twist, and plunge only if it is felt."""
    mechanism, angles = model._mechanism(p), [jnp.zeros(())]
    for freedom, (value, _) in mechanism.deflections(s, 0.0).items():
        if freedom.name == MODES:
            angles.append(value @ mechanism.unmounted().span_modes.twist[:, -1])
        elif freedom.name != "h" or p.surrounded:
            angles.append(value)
    return jnp.stack(angles)


def equilibrium(model: Coupled, p: Section, share: ArrayLike = 1.0) -> PyTree:
    """The state in which the structures of a `reduced` model rest under a `share` of the steady loads.

    It is the one reached by raising the loads from nothing, and NaN if that finds none. `p` must be calm.
    """
    initial, unravel = ravel_pytree(model._mechanism(p).init(1.0))
    arrays, rest = eqx.partition((model, p), eqx.is_array)
    fixed_model, fixed_p = eqx.combine(jax.lax.stop_gradient(arrays), rest)

    def rate(x: Array, share: ArrayLike, model: Coupled, p: Section) -> Array:
        steady = _held(model, p, unravel(x))[1]
        push = Push(_relief(model, p, steady, share))
        return ravel_pytree(model._mechanism(p).rate(unravel(x), 0.0, steady, push))[0]

    def newton(step: Array, last: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        x, stage = last[0], share * jnp.minimum((step + 1) / _STAGES, 1) ** 3
        value, linear = jax.linearize(lambda x: rate(x, stage, fixed_model, fixed_p), x)
        matrix = jnp.eye(len(x)) / _AGES - jax.vmap(linear, 1, 1)(jnp.eye(len(x)))
        change = jnp.linalg.solve(matrix, value)
        before, after = (_angles(fixed_model, fixed_p, unravel(state)) for state in (x, x + change))
        turn = jnp.max(jnp.abs(after - before))
        return x + change / jnp.maximum(turn / _LONGEST_TURN, 1), matrix, turn

    # A freedom that never moves keeps its initial value.
    unloaded = jax.jacfwd(rate)(jax.lax.stop_gradient(initial), 0.0, fixed_model, fixed_p)
    start = jax.lax.stop_gradient(jnp.where(jnp.all(unloaded == 0, axis=1), initial, 0.0))
    x, matrix, turn = jax.lax.stop_gradient(jax.lax.fori_loop(0, 2 * _STAGES, newton, (start, unloaded, 0.0)))
    # One more step carries the derivatives.
    x += jnp.linalg.solve(matrix, rate(x, share, model, p))
    return unravel(jnp.where(turn < _SETTLED, x, jnp.nan))


@jit_by_content
def linearised(model: Coupled, p: Section, share: ArrayLike = 1.0) -> tuple[StateSpace, Rest]:
    """The Jacobians of a `reduced` model that a `share` of the steady loads deflects, and where it rests."""
    p, driven = calmed(p), isinstance(model.structure, _Driven)
    mechanism = model._mechanism(p)
    s = mechanism.init(1.0) if driven else equilibrium(model, p, share)
    flow, steady = _held(model, p, s)
    further = [freedom for freedom in mechanism.freedoms() if freedom not in _FIRST]
    pushed = ["cl", "cm", *(freedom.load for freedom in further)]
    seen = [
        "alpha",
        "h",
        "cl",
        "cm",
        *(name for freedom in further for name in (freedom.output, freedom.load)),
    ]
    commanded = [] if model.controller is None else model.controller._outputs
    seen, commands = seen + ["lesp"] * bool(commanded), jnp.zeros(len(commanded))
    origin, states_of = ravel_pytree((s, flow))
    no_input, inputs_of = ravel_pytree((OrderedDict((name, 0 * steady[name]) for name in pushed), commands))
    # What the share leaves out is held from outside, so that the bodies do not accelerate.
    relief, n = _relief(model, p, steady, share), len(origin)

    def rates_and_outputs(x: Array) -> tuple[Array, Outputs]:
        (s, flow), (loads, command) = states_of(x[:n]), inputs_of(x[n:])
        push = Push({name: relief[name] + loads.get(name, 0) for name in relief}, command)
        rate, y = model._pushed(
            CoupledState(flow, s), replace(p, structure=x[n:]) if driven else p, 0.0, push
        )
        outputs = [y[name] for name in (*seen, *commanded)]
        scalars = {name: value for name, value in y.items() if jnp.ndim(value) == 0}
        return ravel_pytree((rate.structure, rate.flow, outputs))[0], scalars

    whole, outputs = jax.jacfwd(rates_and_outputs, has_aux=True)(jnp.append(origin, no_input))
    deflection = ravel_pytree([value for value, _ in mechanism.deflections(s, 0.0).values()])[0]
    whole, of_commands = jnp.split(whole, [len(whole) - len(commanded)])
    found = StateSpace(whole[:n, :n], whole[:n, n:], whole[n:, :n], whole[n:, n:])
    return found, Rest(
        deflection, _angles(model, p, s), outputs, jnp.max(jnp.abs(of_commands[:, :n]), initial=0)
    )


def linearise(model: System, p: Section, *, duration: float | None = None) -> StateSpace:
    """A, B, C and D about the equilibrium, from the model's own response to small motions.

    The states are the structure's, then the controller's and its servos', then the aerodynamic lags.

    The outputs are `alpha`, `h`, `cl`, and `cm` about the pivot. Each further coordinate that moves adds its
    value and its load, body by body, and a controller adds the LESP last.

    The inputs of a `Coupled` model are an applied lift and moment as coefficients, an applied load on each
    further coordinate, and last an addition to each command. Those of an aerodynamic model alone are the
    accelerations of pitch, plunge and each shape.

    Args:
        model: an aerodynamic model, `Coupled` or not.
        p: its parameters.
        duration: that of the small motions. None is 30, or for the particle wing its span and at least 8.
    """
    if not isinstance(model, Coupled):
        shapes = tuple(p.chord_shapes)
        others = None if p.bodies is None else (None,) * len(p.bodies)
        model, p = (
            Coupled(model, _Driven(shapes), others=others),
            replace(p, structure=jnp.zeros(2 + len(shapes))),
        )
    simple = reduced(model, p, duration)
    found, rest = linearised(simple, p)
    if isinstance(simple.aerodynamics, Response) and known(rest) and jnp.max(jnp.abs(rest.angles)) > NEAR:
        found = linearised(reduced(model, p, duration, rest.deflection), p)[0]
    if known(found) and not jnp.all(jnp.isfinite(found.A)):
        raise InputError("the section has no equilibrium at this speed, so it cannot be linearised")
    return found
