"""The interface of every model: a smooth flow between discrete events."""

import abc
import enum
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self

import diffrax
import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, PyTree

from .digest import is_foreign

Outputs = dict[str, Array]


class Status(enum.IntEnum):
    """How a run ended.

    Attributes:
        OK: it reached its end.
        NON_FINITE: the state or the loads stopped being finite.
        OVERFLOW: the wake outgrew its capacity.
        SOLVER_FAILED: an adaptive or implicit solver could not finish a step.
        CONTACT: a body touched the ground or another body.
    """

    OK = 0
    NON_FINITE = 1
    OVERFLOW = 2
    SOLVER_FAILED = 3
    CONTACT = 4


class System(eqx.Module):
    """A hybrid system. The model says how and is static; the parameters `p` say what.

    The state `u` is a pytree of float arrays of fixed shape. It follows `du/dt = f(u, p, t)` and is
    passed through `shed` every `dt`. A subclass defines `dt`, `init`, `f` and `observe`.
    """

    if TYPE_CHECKING:  # A type checker would take an `AbstractVar` for the first argument of every model.

        @property
        def dt(self) -> float: ...

    else:
        dt: eqx.AbstractVar[float]

    @abc.abstractmethod
    def init(self, p: Any, t_end: float) -> PyTree:
        """The state at t = 0, with room for a run that lasts until `t_end`."""

    @property
    def _wake_dimensions(self) -> int:
        """Whether its snapshots hold vortices in a plane (2), particles in space (3), or no wake (0)."""
        return 0

    def _horizon(self, p: Any, t_end: float) -> float:
        """An end time that gives the same `init` as `t_end`. Runs that share one compile only once."""
        return t_end

    @abc.abstractmethod
    def f(self, u: PyTree, p: Any, t: ArrayLike) -> PyTree:
        """The rate of change of the state between events."""

    def shed(self, u: PyTree, p: Any, t: ArrayLike) -> PyTree:
        """The state just after the event at time `t`."""
        return u

    @abc.abstractmethod
    def observe(self, u: PyTree, p: Any, t: ArrayLike) -> Outputs:
        """The outputs saved at every step."""

    def _rate_and_outputs(self, u: PyTree, p: Any, t: ArrayLike) -> tuple[PyTree, Outputs]:
        """`f` and `observe` at one state. A model overrides this to do once the work that they share."""
        return self.f(u, p, t), self.observe(u, p, t)

    def snapshot(self, u: PyTree, p: Any, t: ArrayLike) -> Outputs:
        """The bulky outputs, saved at a stride."""
        return {}

    def coordinates(self, p: Any) -> Outputs:
        """Where the entries of vector outputs lie, such as stations along the chord."""
        return {}

    def check(self, p: Any, t_end: float) -> None:
        """Raise `InputError` for parameters that the model cannot run. They may be tracers."""

    def _review(self, p: Any, histories: Mapping[str, Any]) -> Iterator[str | None]:
        """Notes on what a finished run shows to be outside the model's range."""
        yield from ()

    def overflowed(self, u: PyTree) -> Array:
        """Whether an event needed more room than the state has."""
        return jnp.asarray(False)

    def _collided(self, u: PyTree, p: Any, t: ArrayLike) -> ArrayLike:
        """Whether a body touches the ground or another body."""
        return False

    def _starts_in_contact(self, p: Any) -> bool:
        """Whether one does so at t = 0. The parameters are plain numbers."""
        return False

    def _eased(self, rate: PyTree, p: Any, step: ArrayLike) -> PyTree:
        """(1 - step A)^-1 rate, with A any part of the Jacobian of `f` that is too stiff for a step."""
        return rate

    def default_solver(self) -> diffrax.AbstractSolver:
        """The solver used when `simulate` is given none."""
        return diffrax.Heun()

    def smoothed(self) -> Self:
        """The model with the same values and tamed tangents, for `gradient="smoothed"`."""
        return self

    def _finely_smoothed(self) -> Self:
        """Like `smoothed`, with less bias and less protection, for the derivatives of a free oscillation."""
        return self.smoothed()


def rate_and_outputs(model: System, u: PyTree, p: Any, t: ArrayLike) -> tuple[PyTree, Outputs]:
    """`f` and `observe` at one state. A user's subclass may have changed either, so it gets no short cut."""
    kind = System if is_foreign(model) else type(model)
    return kind._rate_and_outputs(model, u, p, t)


def count_steps(dt: float, t_end: float) -> int:
    """The fewest steps that reach `t_end`, forgiving the rounding of a typed `dt`."""
    return max(1, math.ceil(t_end / dt - 1e-3))
