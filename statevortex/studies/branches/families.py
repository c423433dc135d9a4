"""Every branch of periodic orbits that the seeds lead to."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from ...common import InputError, Study
from ..si import Speed
from . import seeds
from .continuation import Bounds, End, end_at, follow, lies_on, signature
from .field import Field
from .orbits import Orbit
from .seeds import Rest


class Family(NamedTuple):
    """Orbits in order along a branch, why it stops at each end, and the Hopf point at its start, if any."""

    orbits: list[Orbit]
    ends: tuple[End, End]
    hopf: Rest | None = None


def families(field: Field, bounds: Bounds) -> list[Family]:
    """The branches from the Hopf points, and then those that begin at none."""
    found: list[Family] = []
    known: list[list] = []

    def is_new(orbit: Orbit) -> bool:
        return not any(lies_on(signature(orbit), curve, 2e-3) for curve in known)

    rests = seeds.equilibria(field, bounds)
    if not rests:
        raise InputError(f"no equilibrium was found at any speed from {bounds.low:g} to {bounds.high:g}")
    for hopf in seeds.hopf_points(field, rests):
        first = seeds.beside_hopf(field, hopf, bounds)
        if first is None:
            Study.UNSOLVED_HOPF.warn(speed=Speed.of(hopf.speed, field.p, field.path))
        elif is_new(first):
            orbits, end = follow(field, first, bounds, known)
            found.append(Family(orbits, (End.SHRANK, end), hopf))

    for seed in filter(is_new, _detached(field, found, rests, bounds)):
        if end_at(seed, seed, bounds):
            continue
        forth, last = follow(field, seed, bounds, known)
        back, first_end = follow(field, seed._replace(tangent=-seed.tangent), bounds, known)
        orbits, ends = [*back[:0:-1], *forth], (first_end, last)
        growing = orbits[0].swing <= orbits[-1].swing
        found.append(Family(orbits, ends) if growing else Family(orbits[::-1], (last, first_end)))
    return found


def _accounted_for(found: list[Family], rests: list[Rest], bounds: Bounds) -> bool:
    """Whether there are cycles in the range, and at each speed a stable one or a stable equilibrium."""
    pairs = [pair for family in found for pair in itertools.pairwise(family.orbits)]
    spans = [sorted((a.speed, b.speed)) for a, b in pairs if a.stable and b.stable]
    inside = [rest for rest in rests if bounds.reports(rest.speed)]
    restless = (rest.speed for rest in inside if not rest.stable)
    held = all(any(low <= speed <= high for low, high in spans) for speed in restless)
    return held and bool(inside) and any(bounds.reports(orbit.speed) for orbit, _ in pairs)


def _detached(field: Field, found: list[Family], rests: list[Rest], bounds: Bounds) -> Iterator[Orbit]:
    """Seeds of the branches that the Hopf points may not lead to."""
    if seeds.gaps(field.p):
        closed = seeds.equilibria(seeds.narrowed(field, 0), bounds)
        yield from seeds.across_gaps(field, closed)
        yield from seeds.by_marching(field, closed, bounds)
    elif not _accounted_for(found, rests, bounds):
        yield from seeds.by_marching(field, rests, bounds)
