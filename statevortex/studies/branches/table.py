"""Branches as rows: the stretches of them that are reported, and the dataset that holds those."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .continuation import Bounds
from .families import Family
from .orbits import Orbit

if TYPE_CHECKING:
    import xarray

# Below this amplitude a cycle may be too nearly linear for its multiplier to tell its stability.
_NEARLY_LINEAR = 0.02
_UNITS = {"pitch": "radian", "plunge": "c", "flap": "radian"}


class Row(NamedTuple):
    """One cycle. docs/branches.md says what each field is."""

    speed: float
    pitch_amplitude: float
    plunge_amplitude: float
    k: float
    stable: int
    multiplier: float = np.nan
    pitch_mean: float = np.nan
    power: float = np.nan
    lesp: float = np.nan
    marched: int = 0
    flap_amplitude: float = np.nan


def _row(orbit: Orbit) -> Row:
    pitch_mean, power = (float(np.mean(orbit.outputs.get(name, np.nan))) for name in ("alpha", "power"))
    sizes = orbit.amplitude("alpha"), orbit.amplitude("h")
    lesp = orbit.peak("lesp") if "lesp" in orbit.outputs else np.nan
    return Row(
        orbit.speed,
        *sizes,
        np.pi / orbit.period,
        int(orbit.stable),
        orbit.multiplier,
        pitch_mean,
        power,
        lesp,
        flap_amplitude=orbit.amplitude("flap") if "flap" in orbit.outputs else np.nan,
    )


def decided(family: Family) -> list[Orbit]:
    """The orbits of a family, less the small ones whose stability cannot be told."""
    return [orbit for orbit in family.orbits if not (orbit.neutral and orbit.swing < _NEARLY_LINEAR)]


def stretches(family: Family, bounds: Bounds) -> Iterator[list[Row]]:
    """The unbroken parts of a branch that lie within the range, and for which the model holds."""
    orbits = decided(family)
    rows = [(_row(orbit), bounds.attached(orbit)) for orbit in orbits]
    if family.hopf is not None:
        hopf, first = family.hopf, family.orbits[0]
        stable = int(bool(orbits) and orbits[0].stable)
        others = np.delete(first.multipliers, np.argmin(np.abs(first.multipliers - 1)))
        row = Row(hopf.speed, 0.0, 0.0, hopf.roots[0].imag / 2, stable, np.max(np.abs(others), initial=1))
        lesp = abs(float(np.mean(first.outputs.get("lesp", np.nan))))
        row = row._replace(pitch_mean=_row(first).pitch_mean, power=0.0, lesp=lesp)
        row = row._replace(flap_amplitude=0 * _row(first).flap_amplitude)
        rows.insert(0, (row, bounds.attached(first)))
    for wanted, group in itertools.groupby(rows, lambda pair: pair[1] and bounds.reports(pair[0].speed)):
        if wanted:
            yield [row for row, _ in group]


def _folds(rows: list[Row]) -> list[float]:
    """The speeds at which a stretch turns back."""
    speeds = np.array([row.speed for row in rows])
    speeds = speeds[np.abs(np.diff(np.log(speeds), prepend=np.inf)) > 1e-6]
    changes = np.diff(speeds)
    return list(speeds[1:-1][changes[:-1] * changes[1:] < 0])


def as_dataset(parts: list[list[Row]], hopf_speeds: list[float]) -> "xarray.Dataset":
    """The rows of all stretches over "point". `branch` numbers the stretches."""
    import xarray

    rows = [row for part in parts for row in part]
    columns: dict[str, Any] = {
        name: np.array([getattr(row, name) for row in rows], kind)
        for name, kind in Row.__annotations__.items()
    }
    if np.all(np.isnan(columns["flap_amplitude"])):
        del columns["flap_amplitude"]
    columns["branch"] = np.repeat(np.arange(1, len(parts) + 1), [len(part) for part in parts])
    variables = {
        name: ("point", values, {"units": _UNITS.get(name.partition("_")[0], "1")})
        for name, values in columns.items()
    }
    folds = [speed for part in parts for speed in _folds(part)]
    return xarray.Dataset(
        variables, attrs={"hopf_speeds": np.array(hopf_speeds), "fold_speeds": np.array(folds)}
    )
