"""Branches of limit cycles against speed, the unstable ones included."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from jaxtyping import PyTree

from ...common import InputError, Note, Study, as_note, known, require_positive, warn
from ...running.refusals import check_run
from ...system.model import System
from ..cycles.bifurcations import bifurcation
from ..parameters import at_speed, lookup
from ..si import Speed, with_si
from .attached import attached, critical_lesp, has_events
from .continuation import Bounds, End
from .families import Family, families
from .field import Field, as_field, refuse_forcing
from .seeds import gaps
from .table import Row, as_dataset, decided, stretches

if TYPE_CHECKING:
    import xarray

LARGEST, MARCHED = np.radians(60), 9
# A branch is followed down to this amplitude, or to this share of a gap.
_SMALLEST, _SHARE_OF_GAP = 1e-3, 0.2
# A marched run lasts this many cycles at least, and starts from a pitch in this range unless given more.
_LEAST_CYCLES, _DISTURBANCES = 100, np.radians([15, 30])
_UNLISTED = {
    "not yet settled": Study.MARCH_UNSETTLED,
    "aperiodic": Study.MARCH_APERIODIC,
    "diverges": Study.MARCH_DIVERGES,
}


def branch(
    model: System,
    p: PyTree,
    speeds: tuple[float, float],
    *,
    largest: float = LARGEST,
    t_end: float | None = None,
    marched: int = MARCHED,
    speed_path: str = "structure.speed",
    disturbance_path: str = "structure.initial_pitch",
    **options: Any,
) -> "xarray.Dataset":
    """The periodic orbits within a range of speeds, over "point", in order along each branch.

    The dataset has `speed`, `pitch_amplitude`, `plunge_amplitude`, `k` and `stable` among others, and the
    attributes `hopf_speeds` and `fold_speeds`. A structure in SI units adds `airspeed`, `hertz` and
    `plunge_amplitude_mm`. A vortex model is followed through its linear fit while the LESP stays below
    critical, and is marched beyond.

    Args:
        model: any system that does not depend on time and observes "alpha".
        p: its parameters.
        speeds: the lowest and the highest value of the parameter at `speed_path`.
        largest: the pitch amplitude at which a branch is left, in radians.
        t_end: the length of a marched run, which is made 100 cycles at least.
        marched: how many speeds across the range may be marched.
        speed_path, disturbance_path: where the speed and the initial pitch lie in `p`.
        options: those of `sweep`, for the marched runs.
    """
    if not known(p, speeds):
        raise InputError("branch chooses its steps as it goes, so it cannot be used under jit, vmap or grad")
    low, high = map(float, speeds)
    if not 0 < low < high < np.inf:
        raise InputError(f"speeds must be a rising range above zero, not {low:g} to {high:g}")
    if getattr(p, "structure", ()) is None:
        raise InputError(
            "a branch needs a structure on the first body: a [structure] or [beam] table, or a Coupled model"
        )
    if marched < 0:
        raise InputError(f"marched is a number of speeds, not {marched}")
    require_positive(largest=largest, t_end=t_end)
    refuse_forcing(p)
    check_run(model, at_speed(p, speed_path, high), model.dt)

    smooth, critical = (
        (attached(model, p, speed_path, low, high), critical_lesp(p))
        if has_events(model)
        else (model, np.inf)
    )
    smallest = min([_SMALLEST, *(_SHARE_OF_GAP * gap for gap in gaps(p))])
    field, bounds = as_field(smooth, p, speed_path, high), Bounds(low, high, smallest, largest, critical)
    found = families(field, bounds)
    parts = [part for family in found for part in stretches(family, bounds)]
    warn(*_notes(field, found, bounds))

    beyond = [o for f in found for o in f.orbits if bounds.reports(o.speed) and not bounds.attached(o)]
    if beyond or (np.isfinite(critical) and not parts):
        then = "larger cycles are marched, so the unstable ones are missed" if marched else "none is sought"
        (Study.PAST_CRITICAL_LESP if beyond else Study.NO_LINEAR_CYCLE).warn(critical=critical, then=then)
        periods = [orbit.period for family in found for orbit in family.orbits[:1]]
        duration = max(t_end or 0.0, _LEAST_CYCLES * max(periods, default=np.pi * high))
        grid = [speed for speed in np.linspace(low, high, marched) if not _has_stable_cycle(parts, speed)]
        if grid:
            reached = max((row.pitch_amplitude for part in parts for row in part), default=0.0)
            push = max(abs(float(lookup(p, disturbance_path))), np.clip(2 * reached, *_DISTURBANCES))
            paths: dict[str, Any] = {"speed_path": speed_path, "disturbance_path": disturbance_path}
            parts += _settled(bifurcation(model, p, duration, grid, [push], **paths, **options), field)
    if not parts:
        slowest, fastest = (Speed.of(speed, p, speed_path) for speed in (low, high))
        Study.NO_CYCLE.warn(low=slowest, high=fastest, degrees=np.degrees(largest))
    table = as_dataset(parts, [row.speed for part in parts for row in part[:1] if _is_hopf(row)])
    return with_si(table, p, speed_path)


def _is_hopf(row: Row) -> bool:
    return row.pitch_amplitude == row.plunge_amplitude == 0


def _has_stable_cycle(parts: list[list[Row]], speed: float) -> bool:
    pairs = (pair for part in parts for pair in itertools.pairwise(part))
    return any(a.stable and b.stable and (a.speed - speed) * (b.speed - speed) < 1e-12 for a, b in pairs)


def _settled(runs: "xarray.Dataset", field: Field) -> list[list[Row]]:
    """The marched runs that ended on a cycle, as one stretch or as none."""
    runs = runs.isel(disturbance=0)
    speeds, verdicts = runs["speed"].values, runs["verdict"].values
    for verdict, kind in _UNLISTED.items():
        if listed := ", ".join(
            f"{Speed.of(speed, field.p, field.path):.4g}" for speed in speeds[verdicts == verdict]
        ):
            kind.warn(speeds=listed)
    names = ("speed", "pitch_amplitude", "plunge_amplitude", "k", "pitch_mean", "power")
    rows = [
        Row(**{name: runs[name].values[i] for name in names}, stable=1, marched=1)
        for i in np.flatnonzero(verdicts == "periodic")
    ]
    return [rows] if rows else []


def _notes(field: Field, found: list[Family], bounds: Bounds) -> Iterator[Note]:
    """Branches that stop short within the range, cycles of no definite size, and the model's own limits."""
    shown = [o for family in found for o in decided(family) if bounds.reports(o.speed) and bounds.attached(o)]
    for family in found:
        for orbit, end in zip((family.orbits[0], family.orbits[-1]), family.ends, strict=True):
            natural = end in (End.LEFT, End.SHRANK, End.JOINED)
            if not natural and bounds.reports(orbit.speed) and bounds.attached(orbit):
                degrees = np.degrees(orbit.amplitude("alpha"))
                yield Study.BRANCH_STOPS.note(
                    speed=Speed.of(orbit.speed, field.p, field.path), degrees=degrees, cause=end.value
                )
    if np.isinf(bounds.lesp) and sum(orbit.neutral for orbit in shown) > 3:
        yield Study.NEUTRAL_CYCLES.note()
    if shown:
        widest = max(shown, key=lambda orbit: orbit.peak("alpha"))
        yield from map(as_note, filter(None, field.model.range_notes(field.p, widest.outputs)))
