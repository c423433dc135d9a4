"""Which columns of a header hold a quantity."""

from collections.abc import Collection, Sequence

from .headers import SOLVER_TIMES, Heading, aliases, choice, distance, is_scaled, key, stem
from .scales import suits
from .units import PURE, parse_unit

# SU2 writes these, and its `Time(sec)` is then the time that the computer has taken.
_SU2 = {"inneriter", "timeiter", "outeriter", "linearsolveriterations", "linsolvererror", "resflow", "rms"}


def best_columns(headings: Sequence[Heading], quantity: str, claimed: Collection[int]) -> list[int]:
    """The columns, other than those `claimed`, that suit a quantity equally well and better than the rest."""
    ranks = {i: _rank(heading, quantity) for i, heading in enumerate(headings) if i not in claimed}
    if any(key(heading.name) in _SU2 for heading in headings):
        clocks = [i for i in ranks if headings[i].name == "time" and headings[i].unit in ("sec", "min")]
        ranks |= dict.fromkeys(clocks, ())
    best = min(filter(None, ranks.values()), default=None)
    return [i for i, rank in ranks.items() if rank == best]


def _rank(heading: Heading, quantity: str) -> tuple[int, ...]:
    """The faults of a column as that quantity, the gravest first. It is empty if the column is another."""
    apart, unit = distance(heading.name, quantity), parse_unit(heading.unit)
    unsuited = bool(unit and not suits(quantity, unit))
    if apart is None or (apart and unsuited):
        return ()
    # What follows `Cl` in `Cl(f)` is no unit, and makes it a part or a kind of lift.
    qualified = not unit and heading.unit not in PURE and key(heading.unit) not in aliases(quantity)
    dimensional = bool(unit and unit.dimension != "angle")
    unscaled = not is_scaled(heading.name)
    if quantity != "t":
        return unsuited, qualified, apart == 2, choice(heading.name, quantity), dimensional, apart, unscaled
    # Of several times the dimensionless one is meant, then a bare `t`, then the solver's own.
    bare, solver = heading.name == "t" and not dimensional, stem(heading.name) in SOLVER_TIMES
    return unsuited, qualified, unscaled, not bare, not solver, apart, dimensional


def named_columns(headings: Sequence[Heading], name: str) -> list[int]:
    """The columns that a user means by a name: those so headed, or nearly, or but for a unit."""
    return (
        [i for i, heading in enumerate(headings) if heading.title == name]
        or [i for i, heading in enumerate(headings) if key(heading.title) == key(name)]
        or [i for i, heading in enumerate(headings) if key(heading.name) == key(name)]
    )
