"""Flutter and divergence: where an eigenvalue of the linearised model crosses into the right half-plane."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from ...common.errors import InputError, known
from ...common.notes import warn
from ...compiling.digest import jit_by_content
from ...coupling.coupled import Coupled
from ...inputs.freedoms import numbered
from ...inputs.section import Section
from ...system.controller import Controller
from ...system.model import System
from ..parameters import at_speed
from .linear import NEAR, Rest, linearised, reduced
from .response import Response

SPEEDS = (0.25, 30.0)
# The range is scanned at this many speeds, and then the interval with the onset, and so on.
_SCAN, _ROUNDS, _REFITS = 160, 4, 2
# Smaller parts of an eigenvalue are rounding: a locked or unsprung freedom has exact zeros.
ZERO = 1e-7
# The relative change of speed across which a root is differenced.
_NUDGE = 1e-5
# A change of a static angle between two speeds of the scan that no branch of equilibria makes.
_LEAP = 0.3


class Flutter(NamedTuple):
    """Speeds are U / (b omega_alpha), and NaN where nothing crosses within the range searched.

    Attributes:
        frequency: omega / omega_alpha at flutter.
        stable_at_start: whether the lowest speed of the range is stable.
    """

    speed: Array
    frequency: Array
    divergence_speed: Array
    stable_at_start: Array


class Onsets(NamedTuple):
    """What a search finds.

    Attributes:
        model: the `reduced` model, which `flutter_curves` takes without refitting.
        rest: the equilibrium at flutter.
        lost: the lowest speed with no equilibrium, or infinity.
        open_loop: whether no command depends on any state.
    """

    flutter: Flutter
    model: Coupled
    rest: Rest
    lost: Array
    open_loop: Array


class _Scan(NamedTuple):
    """What one scan of a range of speeds finds.

    Attributes:
        ends, roots: the two speeds between which the first onset lies, and the eigenvalues at each.
        rest: the equilibrium at the higher one.
        found: whether there is an onset at all.
        stable: whether the lowest speed of the range is.
        lost: as for `Onsets`.
    """

    ends: Float[Array, " 2"]
    roots: Complex[Array, "2 n"]
    rest: Rest
    found: Array
    stable: Array
    lost: Array


def _growth(roots: Complex[Array, "*batch n"]) -> Float[Array, "*batch n"]:
    return jnp.where(roots.imag > ZERO, roots.real, -jnp.inf)


def _flutters(roots: Complex[Array, "*batch n"]) -> Bool[Array, "*batch"]:
    return jnp.max(_growth(roots), axis=-1) > ZERO


def _diverges(roots: Complex[Array, "*batch n"]) -> Bool[Array, "*batch"]:
    """Only a root that passes through zero changes the parity of the count."""
    return jnp.sum(roots.real > ZERO, axis=-1) % 2 == 1


def _root_near(matrix: Array, guess: Array) -> Array:
    """The eigenvalue nearest `guess`, as w A v / w v, whose derivative holds if others are repeated."""
    fixed = jax.lax.stop_gradient(matrix)
    v, w = (
        vectors[:, jnp.argmin(jnp.abs(roots - guess))]
        for roots, vectors in map(jnp.linalg.eig, (fixed, fixed.T))
    )
    return w @ matrix @ v / (w @ v)


def _scan(model: Coupled, p: Section, path: str, ends: Float[Array, " 2"], oscillating: Array) -> _Scan:
    """For flutter if `oscillating`. Divergence is that of the undeflected body: a load blurs its onset."""
    speeds = ends[0] * (ends[1] / ends[0]) ** np.linspace(0, 1, _SCAN)
    share = oscillating.astype(float)
    systems, rests = jax.vmap(lambda speed: linearised(model, at_speed(p, path, speed), share))(speeds)
    roots = jnp.linalg.eigvals(systems.A)
    unstable = jnp.where(oscillating, _flutters(roots), _diverges(roots))
    # Beyond a leap in the deflection the equilibria are on another branch, which no section reaches.
    leaps = jnp.max(jnp.abs(jnp.diff(rests.angles, axis=0, prepend=rests.angles[:1])), axis=1)
    strayed = jnp.cumsum(leaps > _LEAP) > 0
    onsets = unstable[1:] & ~unstable[:-1] & ~strayed[1:]
    bracket = jnp.argmax(onsets) + jnp.arange(2)
    lost = jnp.min(jnp.where(jnp.isnan(rests.deflection[:, 0]) | strayed, speeds, jnp.inf))
    rest = jax.tree.map(lambda values: values[bracket[1]], rests)
    return _Scan(speeds[bracket], roots[bracket], rest, jnp.any(onsets), jnp.all(roots[0].real <= ZERO), lost)


@jit_by_content
def _search(model: Coupled, p: Section, path: str, low: float, high: float, traced: bool) -> Onsets:
    """Each onset is bracketed by ever finer scans, and then placed by a step of Newton's method."""
    arrays, others = eqx.partition((model, p), eqx.is_array)
    fixed_model, fixed_p = eqx.combine(jax.lax.stop_gradient(arrays), others)

    def crossing(oscillating: Array) -> tuple[Array, Array, Rest, _Scan]:
        def narrow(ends: Array, _: None) -> tuple[Array, _Scan]:
            scan = _scan(fixed_model, fixed_p, path, ends, oscillating)
            return scan.ends, scan

        def root_at(speed: Array, guess: Array) -> Array:
            system, _ = linearised(model, at_speed(p, path, speed), oscillating.astype(float))
            return _root_near(system.A, guess)

        scans = jax.lax.scan(narrow, jnp.array([low, high]), length=_ROUNDS)[1]
        first, coarser, last = (jax.tree.map(lambda values, i=i: values[i], scans) for i in (0, -2, -1))
        speed, after = last.ends[1], last.roots[1]
        smallest = jnp.argmin(jnp.where(after.real > ZERO, jnp.abs(after), jnp.inf))
        root = after[jnp.where(oscillating, jnp.argmax(_growth(after)), smallest)]
        # The last bracket is too narrow to difference across.
        below, above = (near[jnp.argmin(jnp.abs(near - root))] for near in coarser.roots)
        slope = (above - below) / (coarser.ends[1] - coarser.ends[0])
        if traced:  # The same root, with its derivatives, which the Newton step hands on.
            below, root, above = jax.vmap(root_at, (0, None))(
                speed * (1 + _NUDGE * np.array([-1, 0, 1])), root
            )
            slope = jax.lax.stop_gradient(above - below) / (2 * _NUDGE * speed)
        step = -root.real / jnp.where(first.found, slope.real, 1)
        frequency = (root + slope * step).imag * (speed + step) / 2
        answers = jax.tree.map(
            lambda y: jnp.where(first.found, y, jnp.nan), (speed + step, frequency, last.rest)
        )
        return *answers, first

    speeds, frequencies, rests, scans = jax.vmap(crossing)(jnp.array([True, False]))
    found = Flutter(speeds[0], frequencies[0], speeds[1], scans.stable[0])
    return Onsets(
        found, model, jax.tree.map(lambda values: values[0], rests), scans.lost[0], scans.rest.gain[0] == 0
    )


def with_structure(model: System, p: Section) -> Coupled:
    if not isinstance(model, Coupled) or p.structure is None:
        raise InputError(
            "flutter needs a structure on the first body: a [structure] or [beam] table, or a Coupled model"
        )
    return model


def find_onsets(
    model: System,
    p: Section,
    speeds: tuple[float, float],
    duration: float | None,
    path: str = "structure.speed",
) -> Onsets:
    """Search a range of speeds. A response is fitted again at the deflection with which it flutters."""
    model = with_structure(model, p)
    if not 0 < speeds[0] < speeds[1] < np.inf:
        raise InputError(f"speeds must be a rising range above zero, not {speeds[0]:g} to {speeds[1]:g}")
    deflection: Any = 0.0
    angles: Any = 0.0
    for _ in range(1 + _REFITS):
        simple = reduced(model, p, duration, deflection)
        onsets = _search(simple, p, path, float(speeds[0]), float(speeds[1]), not known(simple, p))
        refits = isinstance(simple.aerodynamics, Response) and known(onsets)
        if not (refits and np.max(np.abs(onsets.rest.angles - angles)) > NEAR):
            break
        deflection, angles = onsets.rest.deflection, onsets.rest.angles
    return onsets


def note_limits(onsets: Onsets, p: Section, low: float) -> None:
    """Warn of what a search from the speed `low` cannot have seen."""
    found, flow, lost, notes = onsets.flutter, onsets.model.aerodynamics, onsets.lost, []
    if not found.stable_at_start:
        notes.append(f"the section is already unstable at the lowest speed, {low:g}")
    if np.isfinite(lost) and not lost > np.fmin(found.speed, found.divergence_speed / 1.1):
        notes.append(f"no equilibrium was found at the speed {lost:.3g}, so an onset may have been missed")
    controller = onsets.model.controller
    if controller is not None and type(controller) is not Controller and onsets.open_loop:
        notes.append("the controller's command responds to nothing at t = 0, so the loop is taken as open")
    if not known(p):
        return
    for body, section in enumerate(p.sections if isinstance(flow, Response) else ()):
        lesp = abs(flow.steady_outputs.get(numbered("lesp", body), 0.0))  # type: ignore[attr-defined]
        if section.polar is not None:
            notes.append(
                "the flow is linearised at one pitch, so a stall that the deflection brings is missed"
            )
        elif section.lesp_crit is not None and lesp > section.lesp_crit + 1e-4:
            notes.append(
                f"the steady LESP of {lesp:.3g} is above lesp_crit, but the flow is taken as attached: "
                "give section.polar for stall flutter"
            )
    notes += (f"at flutter {note}" for note in onsets.model._mechanism(p).review(onsets.rest.outputs))
    for note in notes:
        warn(note)


def flutter(
    model: System,
    p: Section,
    speeds: tuple[float, float] = SPEEDS,
    *,
    duration: float | None = None,
    speed_path: str = "structure.speed",
) -> Flutter:
    """The lowest flutter and divergence speeds of a `Coupled` model.

    They come from `linearise` about the equilibrium at each speed, and work under `jit`, `vmap` and `grad`.

    Args:
        model: a `Coupled` model.
        p: its parameters.
        speeds: the range of U / (b omega_alpha) to search.
        duration: as for `linearise`.
        speed_path: where that speed lies in `p`. Those of any further bodies change in proportion.

    Returns:
        The flutter `speed` and `frequency` omega / omega_alpha, the `divergence_speed`, and whether the model
        is `stable_at_start`. A speed is NaN if nothing crosses within the range.
    """
    onsets = find_onsets(model, p, speeds, duration, speed_path)
    if known(onsets):
        note_limits(onsets, p, speeds[0])
    return onsets.flutter
