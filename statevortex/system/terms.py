"""A model's vector field as a solver is given it."""

from collections.abc import Callable

import diffrax


class Term(diffrax.ODETerm):
    """`System.f` with its `System.solve_stiff`."""

    solve_stiff: Callable
