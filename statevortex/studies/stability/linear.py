"""State-space matrices of a model about its equilibrium under the steady loads."""

from collections import OrderedDict
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, ArrayLike, Float

from ...common import InputError, known
from ...common.fields import replace
from ...compiling.decorators import compiled
from ...coupling.coupled import Coupled, CoupledState, mechanism_of, pushed, statics_of
from ...coupling.mechanism import NO_PUSH, Push
from ...coupling.servos import command_names
from ...coupling.statics import State, calmed, without_derivatives
from ...inputs.motion.freedoms import Freedom
from ...inputs.motion.pinning import pin
from ...inputs.motion.pose import RIGID
from ...inputs.motion.signals import Constant
from ...inputs.section import Section
from ...system.controller import Controller
from ...system.model import Outputs, System
from ...system.structure import NO_LOADS, Loads, Structure
from .gust_input import HeldGust, with_gust
from .limits import note_range
from .reduction import Reduction, refitted, with_refits
from .response import Response
from .state_space import Names, StateSpace, entries, mechanism_states

_FIRST = [Freedom(0, name) for name in RIGID]


class Rest(NamedTuple):
    """An equilibrium. All is NaN if there is none.

    Attributes:
        state, deflection, angles: as `Statics` has them.
        outputs: the scalar ones.
        gain: the largest derivative of any command by any state.
    """

    state: State
    deflection: Float[Array, " coordinates"]
    angles: Float[Array, " n"]
    outputs: Outputs
    gain: Array


class _Driven(Structure):
    """A body whose parameters are the accelerations of its pitch, its plunge and its `shapes`."""

    shapes: tuple[str, ...] = eqx.field(static=True)

    def init(self, p: Array, t_end: float) -> Float[Array, "2 coordinates"]:
        return jnp.zeros((2, len(p)))

    def f(self, u: Array, p: Array, t: ArrayLike, loads: Loads = NO_LOADS, drive: Any = None) -> Array:
        return jnp.stack([u[1], p])

    def pose(self, u: Array, p: Array, t: ArrayLike) -> tuple[Array, Array, Array, Array]:
        return u[0, 0], u[0, 1], u[1, 0], u[1, 1]

    def deformation(self, u: Array, p: Array, t: ArrayLike) -> dict[str, tuple[Array, Array]]:
        return {name: (u[0, i], u[1, i]) for i, name in enumerate(self.shapes, 2)}


def about(model: Coupled, p: Section, x: State) -> tuple[Float[Array, "n n"], Rest]:
    """The matrix A of a `reduced` model at the equilibrium `x`, and what else holds there. `p` is calm."""
    statics = statics_of(model, p)
    origin, states_of = ravel_pytree((statics.unravel(x), statics.steady(x)[0]))

    def rates(states: Array) -> tuple[tuple[Array, Array], Outputs]:
        s, flow = states_of(states)
        rate, y = pushed(model, CoupledState(flow, s), p, 0.0, NO_PUSH)
        commands = jnp.array([y[name] for name in command_names(model.controller)], float)
        scalars = {name: value for name, value in y.items() if jnp.ndim(value) == 0}
        return (ravel_pytree((rate.structure, rate.flow))[0], commands), scalars

    (matrix, gains), outputs = jax.jacfwd(rates, has_aux=True)(origin)
    matrix += 0 * x[0]  # That of a linear model would be finite even with no equilibrium.
    gain = jnp.max(jnp.abs(gains), initial=0)
    return matrix, Rest(x, statics.deflection(x), statics.angles(x), outputs, gain)


@compiled(brief=True)
def at_rest(model: Coupled, p: Section) -> tuple[Float[Array, "n n"], Rest]:
    """`about` the equilibrium, without derivatives."""
    model, p = without_derivatives((model, p))
    return about(model, p, statics_of(model, p).equilibrium())


def settle_again(reduction: Reduction, p: Section, rest: Rest) -> Rest:
    return at_rest(reduction.model, p)[1]


def _signals(model: Coupled, p: Section) -> tuple[dict[str, tuple[int, ...]], dict[str, tuple[int, ...]]]:
    """The loads that are applied and the outputs that are seen, each with its shape as an array."""
    applied: dict[str, tuple[int, ...]] = {"cl": (), "cm": ()}
    seen = dict.fromkeys(RIGID, ()) | applied
    for freedom, shape in mechanism_of(model, p).freedoms().items():
        if freedom not in _FIRST:
            applied[freedom.load] = seen[freedom.output] = seen[freedom.load] = shape
    return applied, seen | ({} if model.controller is None else {"lesp": ()})


@compiled(brief=True)
def _matrices(model: Coupled, p: Section) -> tuple[tuple[Array, ...], Outputs]:
    """The Jacobians of a `reduced` model under calm parameters, and its scalar outputs."""
    driven = isinstance(model.structure, _Driven)
    statics = statics_of(model, p)
    x = ravel_pytree(statics.mechanism.init(1.0))[0] if driven else statics.equilibrium()
    origin, states_of = ravel_pytree((statics.unravel(x), statics.steady(x)[0]))
    applied, seen = _signals(model, p)
    loads = OrderedDict((name, jnp.zeros(shape)) for name, shape in applied.items())
    commands, gust = jnp.zeros(len(command_names(model.controller))), None if p.gust is None else 0.0
    no_input, inputs_of = ravel_pytree((p.structure if driven else loads, commands, gust))
    n = len(origin)

    def rates_and_outputs(x: Array) -> tuple[Array, Outputs]:
        (s, flow), (forcing, commands, gust) = states_of(x[:n]), inputs_of(x[n:])
        moved = replace(p, structure=forcing) if driven else p
        moved = moved if gust is None else replace(moved, gust=replace(p.gust, ratio=gust))
        rate, y = pushed(model, CoupledState(flow, s), moved, 0.0, Push({} if driven else forcing, commands))
        scalars = {name: value for name, value in y.items() if jnp.ndim(value) == 0}
        return ravel_pytree((rate.structure, rate.flow, [y[name] for name in seen]))[0], scalars

    whole, outputs = jax.jacfwd(rates_and_outputs, has_aux=True)(jnp.append(origin, no_input))
    whole += 0 * x[0]
    return (whole[:n, :n], whole[:n, n:], whole[n:, :n], whole[n:, n:]), outputs


def _names(model: Coupled, p: Section, size: int) -> tuple[Names, Names, Names]:
    """Those of the `size` states of `_matrices`, of its inputs and of its outputs."""
    (applied, seen), states = _signals(model, p), mechanism_states(mechanism_of(model, p))
    inputs = [each for name, shape in applied.items() for each in entries(f"applied_{name}", shape)]
    if isinstance(model.structure, _Driven):
        moved = (*RIGID, *model.structure.shapes)
        states[: 2 * len(moved)] = [*moved, *(f"{name}_dot" for name in moved)]
        inputs = [f"{name}_ddot" for name in moved]
    inputs += [*(model.controller.drives if model.controller else ()), *["gust"] * (p.gust is not None)]
    outputs = (each for name, shape in seen.items() for each in entries(name, shape))
    return (*states, *entries("lag", (size - len(states),))), tuple(inputs), tuple(outputs)


def _with_inputs(model: System, p: Section, flap: bool) -> tuple[Coupled, Section]:
    """The model with a servo on its flap if that is asked for, and a driven body if it has no structure."""
    if not isinstance(model, Coupled):
        shapes = tuple(name for name in p.chord_shapes if not (flap and name == "flap"))
        others = None if p.bodies is None else (None,) * len(p.bodies)
        model = Coupled(model, _Driven(shapes), others=others)
        p = replace(p, structure=np.zeros(2 + len(shapes)))
    if flap and model.controller is None:
        return replace(model, controller=Controller(drives="flap")), p
    if flap and "flap" not in model.controller.drives:  # type: ignore[union-attr]
        raise InputError('the model has a controller, so to make the flap an input add "flap" to its drives')
    return model, p


def linearise(
    model: System, p: Section, *, duration: float | None = None, gust: bool = False, flap: bool | None = None
) -> StateSpace:
    """The state-space matrices A, B, C and D of small motions about the static equilibrium.

    They satisfy x' = A x + B u and y = C x + D u, in time t U / c, radians, chords and coefficients. The
    result unpacks as the four matrices. Its `states`, `inputs` and `outputs` name the entries of x, u and y,
    and `to_control()` gives the same system for python-control.

    The states are the structure's, then the controller's and its servos', then the aerodynamic lags.

    The outputs are `alpha`, `h`, `cl`, and `cm` about the pivot. Each further coordinate that moves adds its
    value and its load, body by body, and a servo adds the LESP last.

    The first inputs of a `Coupled` model are loads applied from outside: `applied_cl`, `applied_cm`, and one
    on each further coordinate. Those of an aerodynamic model alone are accelerations, such as `alpha_ddot`
    and `h_ddot`. Then come the commands to any servos, such as `flap`, and last the `gust`.

    Args:
        model: an aerodynamic model, `Coupled` or not.
        p: its parameters.
        duration: that of the small motions to which a vortex or viscous model is fitted. None is 30, or for
            the particle wing its span and at least 8.
        gust: make a transverse gust an input. It is the upward speed of the air at the leading edge, over
            the reference speed.
        flap: make the flap's angle an input, through the default servo of a `Controller`. For another servo,
            give the model a controller. None does so beside a gust, if the section has a hinge.
    """
    has_controller = isinstance(model, Coupled) and model.controller is not None
    if flap is None:
        flap = gust and p.hinge is not None and not has_controller
    model, p = _with_inputs(model, p, flap)
    first, calm = Reduction.of(model, p, duration), pin(calmed(p))
    simple, driven, rest = first.model, isinstance(model.structure, _Driven), None
    if first.refits and not driven:
        last, rest = with_refits(settle_again, model, calm, duration, first, at_rest(simple, calm)[1])
        moved = last.fits > 1
        simple = refitted(first, model, calm, duration, moved, moved * jnp.nan_to_num(rest.deflection))
    plant, here = simple, replace(calm, gust=HeldGust(Constant(1.0), 0.0)) if gust else calm
    if gust and isinstance(simple.aerodynamics, Response):
        statics = statics_of(simple, calm)
        state = statics.mechanism.init(1.0)
        if not driven:
            state = statics.unravel(jnp.nan_to_num((rest or at_rest(simple, calm)[1]).state))
        held = calmed(statics.mechanism.moved(state, 0.0))
        plant = replace(
            simple, aerodynamics=with_gust(simple.aerodynamics, model.aerodynamics, held, duration)
        )
    matrices, outputs = _matrices(plant, here)
    if known(matrices, p):
        if not np.all(np.isfinite(matrices[0])):
            raise InputError("the section has no equilibrium at this speed, so it cannot be linearised")
        note_range(simple, p, outputs)
    return StateSpace.tree_unflatten(_names(plant, here, len(matrices[0])), matrices)
