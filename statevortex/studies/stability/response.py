"""A linear model with a few lag states, fitted to an aerodynamic model's own small motions.

The model starts in steady flow with one coordinate a little displaced, which then fades smoothly to zero.
For each such input q, the loads are fitted in the form of Roger (1977):

    loads = a0 q + a1 q' + a2 q'' + sum_j b_j (q - x_j),    x_j' = rate_j (q - x_j)

The first sample gives a0, the fade the high frequencies, and the slow decay after it the low ones. Free air
does not feel a body's height, so there the input of plunge is its rate. A flow that is solved round the
outline has one more lag, whose rate is complex, for the oscillation of a bluff body's wake.
"""

import functools
import math
from collections import OrderedDict
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float
from numpy.polynomial import Polynomial

from ...common import InputError, Note, Range, gathering, is_traced, known
from ...common.fields import replace
from ...compiling.decorators import compiled
from ...coupling.statics import as_motion, calmed
from ...inputs.motion.freedoms import Freedom, load_on, numbered, of_body, sections_of, with_sections
from ...inputs.motion.pose import Coordinate, Pose
from ...inputs.section import Section
from ...running.cores import in_parallel
from ...running.driver import simulate
from ...running.marching import compile_ahead
from ...running.preparing import prepare
from ...running.refusals import check_run
from ...running.stepping import Stepper
from ...section.limits import of_attached_flow, of_thin_airfoil
from ...system.capabilities import Gives
from ...system.model import Histories, Outputs, Status, System
from ...system.structure import Loads
from .wake_mode import UNUSED, wake_rate

# The slowest lag suits runs this long, and is made quicker for shorter ones.
_LONG_RUN = 30.0
_LAGS, _QUICKEST_LAG, _SLOWEST_LAG = 7, 3.0, 0.02
# Small enough to be linear, and large enough to stand clear of single-precision sums.
AMPLITUDE = 5e-3
# From 1 to 0 as its argument goes from 0 to 1, with three derivatives zero at both ends.
_FADE = Polynomial([1, 0, 0, 0, -35, 84, -70, 20])
# Further outputs that are fitted where a model has them.
_OTHERS = ("cn", "cs", "circulation", "bending", "clearance")
# The fit holds while the gap round a body changes by less than this share.
_MOST_CLOSING = 0.25


class Layout(NamedTuple):
    """What a `Response` takes and gives.

    Attributes:
        inputs, outputs: their names, each with its shape as an array.
        by_rate: for each number of the inputs, whether its rate stands for it.
        rates: those of the lag states.
        rings: whether it has the two further states of a wake that oscillates.
    """

    inputs: tuple[tuple[Freedom, tuple[int, ...]], ...]
    outputs: tuple[tuple[str, tuple[int, ...]], ...]
    by_rate: tuple[bool, ...]
    rates: tuple[float, ...]
    rings: bool = False

    @property
    def lags(self) -> int:
        return len(self.rates) + 2 * self.rings


def _split(flat: Any, named: Any) -> dict:
    """The parts of a vector, from their names and shapes."""
    ends = np.cumsum([math.prod(shape) for _, shape in named])
    return {
        name: flat[end - math.prod(shape) : end].reshape(shape)
        for (name, shape), end in zip(named, ends, strict=True)
    }


def _gathered(p: Section, t: ArrayLike, inputs: tuple) -> Coordinate:
    """The inputs at time `t`, as vectors."""
    poses = [section.pose(t).coordinates() for section in sections_of(p)]
    parts = zip(*(poses[body][name] for (body, name), _ in inputs), strict=True)
    return Coordinate(*(jnp.concatenate([jnp.ravel(each) for each in part]) for part in parts))


class Response(System):
    """The fitted model. Its moments are about the pivots.

    Attributes:
        coefficients: a0, a1, a2 and the b_j, for each input and output.
        origin: the inputs at which it was fitted.
        steady: the outputs of steady flow there.
        wake: the decay and the angular frequency of the wake's oscillation.
    """

    coefficients: Float[Array, "inputs terms outputs"]
    origin: Float[Array, " inputs"]
    steady: Float[Array, " outputs"]
    layout: Layout = eqx.field(static=True)
    dt: float = eqx.field(static=True)
    wake: Any = eqx.field(default_factory=UNUSED.copy, kw_only=True)

    @classmethod
    def blank(cls, layout: Layout, dt: float) -> "Response":
        inputs, outputs = len(layout.by_rate), sum(math.prod(shape) for _, shape in layout.outputs)
        arrays: Any = map(np.zeros, [(inputs, 3 + layout.lags, outputs), inputs, outputs])
        return cls(*arrays, layout=layout, dt=dt)  # type: ignore[misc]

    @property
    def steady_outputs(self) -> Outputs:
        return self.split(self.steady)

    def split(self, outputs: Any) -> Outputs:
        """A vector of the fitted outputs, by their names."""
        return _split(outputs, self.layout.outputs)

    def _inputs(self, p: Section, t: ArrayLike) -> Float[Array, "inputs 3"]:
        """Each q, with its two derivatives."""
        value, rate, acceleration = _gathered(p, t, self.layout.inputs)
        by_rate, by_value = (rate, acceleration, 0 * rate), (value - self.origin, rate, acceleration)
        return jnp.where(np.array(self.layout.by_rate), jnp.stack(by_rate), jnp.stack(by_value)).T

    def init(self, p: Section, t_end: float) -> Float[Array, "inputs lags"]:
        return self._inputs(p, 0.0)[:, :1] * np.ones(self.layout.lags)

    def f(self, u: Array, p: Section, t: ArrayLike) -> Array:
        behind = self._inputs(p, t)[:, :1] - u
        rate = behind[:, :_LAGS] * np.array(self.layout.rates)
        if not self.layout.rings:
            return rate
        decay, frequency = self.wake_rate(p)
        first, second = behind[:, -2], behind[:, -1]
        return jnp.column_stack(
            [rate, decay * first - frequency * second, decay * second + frequency * first]
        )

    def wake_rate(self, p: Section) -> Array:
        return self.wake

    def _fitted(self, q: Float[Array, "inputs 3"], u: Array) -> Float[Array, " outputs"]:
        terms = jnp.concatenate([q, q[:, :1] - u], axis=1)
        return self.steady + jnp.sum(terms[..., None] * self.coefficients, axis=(0, 1))

    def fitted_outputs(self, u: Array, p: Section, t: ArrayLike) -> Float[Array, " outputs"]:
        return self._fitted(self._inputs(p, t), u)

    def observe(self, u: Array, p: Section, t: ArrayLike) -> Outputs:
        return self.named_outputs(self.fitted_outputs(u, p, t), p, t)

    def named_outputs(self, fitted: Float[Array, " outputs"], p: Section, t: ArrayLike) -> Outputs:
        """The fitted outputs, with the motion and the power."""
        outputs = self.split(fitted)
        for body, section in enumerate(sections_of(p)):
            outputs |= {numbered(name, body): y for name, y in section.pose(t).outputs().items()}
        moving = p.pose(t).coordinates().items()
        powers = [jnp.sum(outputs[load_on(name)] * each.rate) for name, each in moving]
        return outputs | {"power": jnp.sum(jnp.stack(powers))}

    def range_notes(self, p: Section, histories: Histories) -> Iterator[Note]:
        yield from of_thin_airfoil(p, histories)
        if p.lesp_crit is None and p.polar is None:
            yield from of_attached_flow(histories, "give lesp_crit, or a polar")
        if gap := float(self.steady_outputs.get("clearance", 0.0)):
            swings = (of_body(histories, body) for body in range(len(sections_of(p))))
            reach = max(np.ptp(y["h"]) + np.ptp(y["alpha"]) for y in swings) / 2
            if reach > _MOST_CLOSING * gap:
                yield Range.CLOSING_GAP.note(reach=reach, gap=gap)


class Fade(eqx.Module):
    """`level + size * fade(t / length)` or, if `integrated`, the integral of its second term."""

    level: Array
    size: ArrayLike
    length: float = eqx.field(static=True)
    integrated: bool = eqx.field(static=True)

    def __call__(self, t: ArrayLike) -> Array:
        shape = _FADE.integ() * self.length if self.integrated else _FADE
        s = jnp.asarray(t) / self.length
        return self.level + self.size * jnp.polyval(jnp.asarray(shape.coef[::-1]), jnp.where(s < 1, s, 1))


def _behind(xp: Any, rates: Any, t: np.ndarray, length: float) -> Any:
    """q - x for a unit fade, where x' = rate (q - x), with a column for each rate."""
    s = np.minimum(t / length, 1)
    nodes, weights = np.polynomial.legendre.leggauss(24)
    earlier = np.outer(s, (nodes + 1) / 2)
    decay = xp.exp(-rates * (t[:, None] - length * earlier)[..., None])
    return xp.einsum("tn,tnj->tj", _FADE.deriv()(earlier) * np.outer(s, weights / 2), decay)


@functools.cache
def fade_terms(
    dt: float, samples: int, length: float, lag_rates: tuple
) -> Float[np.ndarray, "samples terms"]:
    """q, q', q'' and each q - x_j, for a unit fade."""
    t = dt * np.arange(samples)
    fades = (_FADE.deriv(n)(np.minimum(t / length, 1)) / length**n for n in range(3))
    return np.column_stack([*fades, _behind(np, np.array(lag_rates), t, length)])


def _fitted_outputs(p: Section, outputs: Outputs) -> dict[str, Array]:
    """The loads and the LESP of each body, and what else a controller may read."""
    names = [
        numbered(name, body)
        for body, section in enumerate(sections_of(p))
        for name in (*Loads._fields, "lesp", *_OTHERS, *map(load_on, section.all_shapes))
    ]
    return OrderedDict((name, outputs[name]) for name in names if name in outputs)


def _keeps_swinging(lift: np.ndarray) -> bool:
    """Whether the lift swings at the end of a run more than a small motion could make it, or ever more."""
    earlier, later = (np.ptp(part) for part in np.array_split(lift, 3)[1:])
    return bool(later > 10 * AMPLITUDE or (later > AMPLITUDE / 10 and later > earlier))


def small_motion(model: System, p: Section, duration: float) -> dict[str, Array]:
    """The histories to fit, from a run that is disturbed by about `AMPLITUDE`."""
    with gathering(silent=True):  # The notes that matter are those at the answer.
        run = simulate(model, p, duration)
    if known(run.status) and int(run.status) != Status.OK:
        raise InputError(f"the model cannot be linearised, because a small motion {run.message}")
    # A flow that is solved round the outline separates by itself, and may shed with no motion at all.
    may_shed = model.capabilities.has(Gives.SURFACE_LOADS) and known(run.cl)
    if may_shed and _keeps_swinging(np.asarray(run.cl)):
        raise InputError(
            "the viscous flow does not settle at this pose and Reynolds number, so it cannot be "
            "linearised: use run or bifurcation"
        )
    return _fitted_outputs(p, run.outputs)


def fit_response(
    model: System,
    p: Section,
    freedoms: Mapping[Freedom, tuple[int, ...]],
    duration: float | None = None,
    deflection: ArrayLike = 0.0,
    meanwhile: Callable[[Response], object] | None = None,
) -> Response:
    """Identify a model's response to the `freedoms`, about the pose of t = 0 plus a `deflection` of them.

    On plain numbers, `meanwhile` is given a blank response of the right shape while the runs compile.
    """
    if (steady := model.started_steady()) is None:
        raise InputError(f'{type(model).__name__} cannot be linearised, because it has no start = "steady"')
    length = max(1.5, 40 * model.dt)
    duration = max(model.settling_time(p), 3 * length) if duration is None else duration
    if not duration >= 3 * length:
        raise InputError(f"duration must be at least {3 * length:g} with dt = {model.dt:g}, not {duration}")
    calm = calmed(p)
    inputs, poses = tuple(freedoms.items()), _poses(calm)
    in_free_air = {freedom: freedom.name == "h" and not p.surrounded for freedom in freedoms}
    by_rate = np.repeat(list(in_free_air.values()), [math.prod(shape) for shape in freedoms.values()])
    traced = is_traced((model, p, deflection))
    xp: Any = jnp if traced else np
    levels = [xp.ravel(xp.asarray(poses[body].coordinates()[name].value)) for body, name in freedoms]
    origin = xp.concatenate(levels) + ~by_rate * xp.asarray(deflection)

    def moved(size: Float[np.ndarray, " inputs"]) -> Section:
        signals: list[dict] = [
            {name: each.value for name, each in pose.coordinates().items()} for pose in poses
        ]
        levels, sizes = _split(origin, inputs), _split(size, inputs)
        for freedom in freedoms:
            signals[freedom.body][freedom.name] = Fade(
                levels[freedom], sizes[freedom], length, in_free_air[freedom]
            )
        members = zip(sections_of(calm), signals, poses, strict=True)
        moving = [replace(section, motion=as_motion(own, pose.speed)) for section, own, pose in members]
        return with_sections(moving)

    def respond(size: Float[np.ndarray, " inputs"]) -> dict[str, Array]:
        return small_motion(steady, moved(size), duration)

    def layout_of(histories: Outputs, leading: int) -> Layout:
        rates = np.geomspace(_SLOWEST_LAG * max(1, _LONG_RUN / duration), _QUICKEST_LAG, _LAGS)
        named = tuple((name, y.shape[leading:]) for name, y in histories.items())
        return Layout(
            inputs,
            named,
            tuple(by_rate.tolist()),
            tuple(rates.tolist()),
            model.capabilities.has(Gives.SURFACE_LOADS),
        )

    sizes = AMPLITUDE * np.vstack([np.eye(len(by_rate)), -np.eye(len(by_rate))])
    if traced:
        histories = jax.lax.map(respond, sizes)
    else:
        check_run(steady, first := moved(sizes[0]), duration)
        empty = compile_ahead(prepare(Stepper.of(steady), first, duration))
        if meanwhile:
            meanwhile(Response.blank(layout_of(_fitted_outputs(p, empty), 1), model.dt))
        runs = list(in_parallel(respond, list(sizes)))
        histories = jax.tree.map(lambda *each: np.stack(each), *runs)
    layout = layout_of(histories, 2)
    outputs = xp.concatenate([y.reshape(*y.shape[:2], -1) for y in histories.values()], axis=2)
    coefficients, at_origin, wake = _least_squares(xp, outputs, layout, model.dt, length)
    return Response(coefficients, origin, at_origin, layout, model.dt, wake=wake)


@compiled
def _poses(p: Section) -> list[Pose]:
    return [section.pose(0.0) for section in sections_of(p)]


def _least_squares(
    xp: Any, outputs: Float[Array, "runs samples outputs"], layout: Layout, dt: float, length: float
) -> tuple[Array, Array, Any]:
    """From the outputs of each fade and each opposite: the fit, the steady outputs and the wake's rate."""
    ahead, opposite = xp.split(outputs, 2)
    change = (ahead - opposite) / (2 * AMPLITUDE)
    terms = fade_terms(dt, change.shape[1], length, layout.rates)
    static = change[:, :1]
    rest = change - terms[:, :1] * static
    wake, dynamic_terms = UNUSED, terms[:, 1:]
    if layout.rings:
        free = slice(math.ceil(length / dt), None)
        # The first outputs are the lift, the drag and the moment.
        loads = xp.hstack(list(rest[:, free, :3]))
        wake = xp.asarray(wake_rate(dt * np.arange(len(loads)), terms[free, 3:], loads))
        dynamic_terms = xp.hstack([dynamic_terms, _wake_terms(xp, wake, dt, len(terms), length)])
    # A rate has no term in q'', which would be a jerk.
    columns = np.arange(dynamic_terms.shape[1])
    inverse = xp.linalg.pinv if layout.rings else np.linalg.pinv
    with_all, without_jerk = (inverse(dynamic_terms * (columns != n)) for n in (-1, 1))
    dynamic = xp.where(np.array(layout.by_rate)[:, None, None], without_jerk @ rest, with_all @ rest)
    return xp.concatenate([static, dynamic], axis=1), (ahead[0, 0] + opposite[0, 0]) / 2, wake


def _wake_terms(xp: Any, wake: Array, dt: float, samples: int, length: float) -> Float[Array, "samples 2"]:
    """q less each of the wake's two states, for a unit fade. They are zero if the wake does not ring."""
    behind = _behind(xp, (wake[0] + 1j * wake[1])[None], dt * np.arange(samples), length) * (1 + 1j)
    return xp.hstack([behind.real, behind.imag]) * (wake[1] != 0)
