"""A settled cycle or time average, with derivatives that follow its trend."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PyTree

from ...common import InputError, Study, is_traced, require_positive
from ...coupling.coupled import Coupled
from ...inputs.motion.pinning import pin
from ...inputs.section import Section
from ...running.driver import as_solution, run_through
from ...running.preparing import prepare
from ...running.refusals import check_run
from ...running.review import review
from ...running.scanning import scan_through
from ...running.stepping import Stepper
from ...section.limits import is_shedding
from ...system.model import Outputs, Status, System, count_steps
from ..parameters import assign
from ..sensitivities import differentiate
from .measures import measure
from .probes import OBJECTIONS, OF_MEASURES, measured
from .window import PROBES, Resumed, Window

# The default window: this share of the run or this time, whichever is longer, but no more than half of it.
_WINDOW_SHARE, _WINDOW_TIME = 0.25, 100.0
# A derivative that changes by this share from one third of the window to the next is in doubt.
_MOST_SPREAD = 0.4
# A derivative counts as none below this size, or if doubling the key adds this share of the lift's swing.
_LEAST_SLOPE, _LEAST_CHANGE = 1e-4, 0.1


class Settled(NamedTuple):
    """A settled motion, in radians and chords.

    Attributes:
        pitch_amplitude, plunge_amplitude: half of peak to peak.
        k: the reduced frequency, or NaN if the body is still.
        power, cl, cd, cm: means over whole cycles.
        trusted: whether the derivatives can be relied on. If not, a warning has said why.
    """

    pitch_amplitude: Array
    plunge_amplitude: Array
    k: Array
    power: Array
    cl: Array
    cd: Array
    cm: Array
    trusted: Array


def steps_in_window(dt: float, t_end: float, window: float | None) -> int:
    """The number of steps at the end of a run over which its settled motion is measured."""
    require_positive(window=window)
    window = window or min(t_end / 2, max(_WINDOW_TIME, _WINDOW_SHARE * t_end))
    if not 12 <= (steps := count_steps(dt, window)) < count_steps(dt, t_end):
        raise InputError(f"the window must be shorter than the run and a dozen steps long, not {window:g}")
    return steps


def judged_by(model: System) -> str:
    """The measure whose derivative is checked. A prescribed pitch has no scatter, so there it is the lift."""
    return "pitch_amplitude" if isinstance(model, Coupled) and model.structure is not None else "cl"


def _settle(model: System, p: PyTree, t_end: float, window: float | None) -> tuple[Resumed, float]:
    """The run up to the window, and the window's length."""
    last = check_run(model, p, t_end)
    first = last - steps_in_window(model.dt, t_end, window)
    arrays, rest = eqx.partition(pin(p), eqx.is_array)
    fixed = eqx.combine(jax.lax.stop_gradient(arrays), rest)
    # The state is sized for the whole run.
    run = prepare(Stepper.of(model), fixed, t_end)
    solution = as_solution(*run_through(run, first), model)
    if not is_traced(solution):
        review(run, solution)
    # After a failure the state is an early one, and the measures must not pass for settled.
    t = jnp.where(solution.status == Status.OK, first * model.dt, jnp.nan)
    state = jax.tree.map(lambda y: y + 0 * t, solution.state)
    return Resumed(fixed, state, t), (last - first) * model.dt


def _is_smoothed(model: System) -> bool:
    return not eqx.tree_equal(model.smoothed(), model)


def _forced_stall(model: System, p: PyTree, histories: Outputs) -> Array:
    """Whether a body that is not on springs sheds from its leading edge. Only the first's LESP is seen."""
    if not _is_smoothed(model) or not isinstance(p, Section):
        return jnp.asarray(False)
    others = [section for section in p.sections[1:] if section.structure is None]
    if any(section.polar is not None or section.lesp_crit is not None for section in others):
        return jnp.asarray(True)
    has_layer = p.polar is not None or p.stall is not None
    if p.structure is not None or has_layer or p.lesp_crit is None:
        return jnp.asarray(p.structure is None and has_layer)
    return jnp.any(is_shedding(histories["lesp"], p.lesp_crit))


def _warn(objections: Any) -> None:
    for objection in np.unique(objections[objections >= 0]):
        OBJECTIONS[objection].warn("the derivatives of this cycle cannot be trusted")


def settled(model: System, p: PyTree, t_end: float, *, window: float | None = None) -> Settled:
    """The limit cycle, forced cycle or time average that a run has reached by `t_end`.

    It works under `grad`, `jvp`, `vmap` and `jit`, and its derivatives are those of the settled motion.

    Args:
        model, p, t_end: as for `simulate`.
        window: the time at the end of the run that is differentiated. It needs three cycles, and is better
            with twenty. None is 100, or a quarter of a long run, or half of a short one.
    """
    resumed, span = _settle(model, p, float(t_end), window)
    solution, tangents = differentiate(
        Window.of(model, resumed.p), resumed.probed, span, PROBES, jnp.zeros(2), "smoothed"
    )
    probes = measured(solution.outputs, tangents, _is_smoothed(model))[0]
    result = probes.result(model.dt)
    objection = probes.objection(_forced_stall(model, resumed.p, solution.outputs))
    jax.debug.callback(lambda objections: _warn(np.asarray(objections)), objection)
    if is_traced(pin(p)):
        run = prepare(Stepper.of(Window.of(model, resumed.p).smoothed()), resumed._replace(p=p), span)
        again = measure(scan_through(run, count_steps(model.dt, span))[0].outputs)
        nothing = jax.tree.map(lambda y: y - jax.lax.stop_gradient(y), again)
        result = jax.tree.map(jnp.add, result, probes.change(nothing, model.dt)[0])
    return Settled(**result, trusted=objection < 0)


class Derivatives(NamedTuple):
    """By parameter and then by measure: each derivative, and the difference between the window's thirds."""

    slopes: dict[str, dict[str, float]]
    spreads: dict[str, dict[str, float]]


def settled_with_derivatives(
    model: System, p: PyTree, t_end: float, values: Mapping[str, float], window: float | None = None
) -> tuple[Settled, Derivatives]:
    """`settled` at the named `values` of `p`, and all its derivatives by them, in one forward pass."""
    resumed, span = _settle(model, assign(p, values), float(t_end), window)

    def varied(now: Mapping[str, Any]) -> Resumed:
        return resumed.probed(now)._replace(p=assign(p, {name: now[name] for name in values}))

    x = jnp.array([0.0, 0.0, *values.values()])
    solution, tangents = differentiate(
        Window.of(model, resumed.p), varied, span, (*PROBES, *values), x, "smoothed"
    )
    kind = _is_smoothed(model), _forced_stall(model, resumed.p, solution.outputs)
    result, objection, changes = jax.device_get(_summed_up(solution.outputs, tangents, *kind, model.dt))
    if values or OBJECTIONS[objection] in OF_MEASURES:
        _warn(objection)
    slopes, spreads = (
        {key: {name: float(y[i]) for name, y in part.items()} for i, key in enumerate(values)}
        for part in changes
    )
    name = judged_by(model)
    swing = _LEAST_CHANGE * float(np.std(solution.cl)) if name == "cl" else 0.0
    uncertain = False
    for key in values:
        least = _LEAST_SLOPE + swing / max(abs(values[key]), 0.01)
        if (share := abs(spreads[key][name]) / (abs(slopes[key][name]) + least)) > _MOST_SPREAD:
            Study.SCATTERED_DERIVATIVE.warn(name=name, key=key, share=share)
            uncertain = True
    return Settled(**result, trusted=(objection < 0) & (not uncertain)), Derivatives(slopes, spreads)


@jax.jit
def _summed_up(
    histories: Outputs, tangents: Outputs, smoothed: bool, forced_stall: Array, dt: float
) -> tuple:
    probes, others = measured(histories, tangents, smoothed)
    changes = jax.vmap(lambda tangent: probes.change(tangent, dt))(others)
    return probes.result(dt), probes.objection(forced_stall), changes
