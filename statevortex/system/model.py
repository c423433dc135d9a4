"""The interface of every model: a smooth flow between discrete events."""

import abc
import dataclasses
import enum
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self

import diffrax
import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, PyTree

from ..common import InputError
from ..common.fields import replace
from ..common.trees import laid_over, leaves_by_path
from ..compiling.decorators import compiled
from .capabilities import Capabilities, Gives
from .terms import Substeps

Outputs = dict[str, Array]
Histories = Mapping[str, np.ndarray]
_UNDECLARED = Capabilities()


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
    passed through `shed` every `dt`. A subclass defines `dt`, `init`, `f` and `observe`. The other methods
    are optional, and they are all that a run asks of any model, ours included.
    """

    if TYPE_CHECKING:  # A type checker would take an `AbstractVar` for the first argument of every model.

        @property
        def dt(self) -> float: ...

    else:
        dt: eqx.AbstractVar[float]

    @abc.abstractmethod
    def init(self, p: PyTree, t_end: float) -> PyTree:
        """The state at t = 0, with buffers large enough for a run that lasts until `t_end`."""

    @abc.abstractmethod
    def f(self, u: PyTree, p: PyTree, t: ArrayLike) -> PyTree:
        """The rate of change of the state between events."""

    def shed(self, u: PyTree, p: PyTree, t: ArrayLike) -> PyTree:
        """The state just after the event at time `t`."""
        return u

    @abc.abstractmethod
    def observe(self, u: PyTree, p: PyTree, t: ArrayLike) -> Outputs:
        """The outputs saved at every step."""

    def snapshot(self, u: PyTree, p: PyTree, t: ArrayLike) -> Outputs:
        """The bulky outputs, saved at a stride."""
        return {}

    def coordinates(self, p: PyTree) -> Outputs:
        """Where the entries of vector outputs lie, such as stations along the chord."""
        return {}

    def check(self, p: PyTree, t_end: float) -> None:
        """Raise `InputError` for parameters that the model cannot run. They may be tracers."""

    def range_notes(self, p: PyTree, histories: Histories) -> Iterator[str | None]:
        """What the histories of a finished run show to be outside the model's range. Each is a warning."""
        yield from ()

    def overflowed(self, u: PyTree) -> Array:
        """Whether an event needed a larger buffer than the state has."""
        return jnp.asarray(False)

    def in_contact(self, u: PyTree, p: PyTree, t: ArrayLike) -> ArrayLike:
        """Whether a body touches the ground or another body."""
        return False

    def buffer_horizon(self, p: PyTree, t_end: float) -> float:
        """An end time that gives the same `init` as `t_end`. Runs that share one compile only once."""
        return t_end

    def carried_over(self, u: PyTree, fresh: PyTree) -> PyTree:
        """The state `u` of an earlier run, in the buffers of the `fresh` one that `init` gives for this."""
        differing = leaves_by_path(u).keys() ^ leaves_by_path(fresh).keys()
        if differing:
            raise InputError(
                f"the run cannot go on, since only one of its two parts has the state {min(differing)}: "
                "give both the same kind of model and parameters, and change only their numbers"
            )
        return laid_over(leaves_by_path(u), fresh)

    def rate_and_outputs(self, u: PyTree, p: PyTree, t: ArrayLike) -> tuple[PyTree, Outputs]:
        """`f` and `observe` at one state. A model overrides this to do once the work that they share."""
        return self.f(u, p, t), self.observe(u, p, t)

    def solve_stiff(self, rate: PyTree, p: PyTree, step: ArrayLike) -> PyTree:
        """(1 - step A)^-1 rate, with A any part of the Jacobian of `f` that is too stiff for a step."""
        return rate

    def substeps(self, u: PyTree, rate: PyTree, p: PyTree, t0: Array, t1: Array) -> PyTree:
        """The state just before the event at `t1`, by the model's own inner method. `rate` is `f` at `t0`.

        A model whose `f` is too stiff for a general solver defines this, and it becomes the default.
        """
        raise NotImplementedError(f"{type(self).__name__} has no inner method")

    def default_solver(self) -> diffrax.AbstractSolver:
        """The solver used when `simulate` is given none. A change to `f` outdates a parent's `substeps`."""
        return Substeps() if "substeps" in vars(last_to_define(self, "f", "substeps")) else diffrax.Heun()

    def smoothed(self, fine: bool = False) -> Self:
        """The model with the same values and tamed tangents, for `gradient="smoothed"`.

        `fine` asks for less bias and less protection, as the derivatives of a free oscillation need.
        """
        return self

    @property
    def capabilities(self) -> Capabilities:
        """What the model takes and gives, which the commands and the studies go by."""
        return _UNDECLARED

    def started_steady(self) -> Self | None:
        """The model that starts in steady flow, or None if it cannot. Only such a model can be linearised.

        By default it is the one with `start="steady"`, if the class has that field.
        """
        if (start := getattr(self, "start", None)) is None:
            return None
        return self if start == "steady" else dataclasses.replace(self, start="steady")  # type: ignore[call-arg]

    def linear_form(self, p: PyTree) -> "System | None":
        """An ODE with the model's small motions about steady flow. With None, a study fits one to runs."""
        return self.started_steady() if self.capabilities.has(Gives.LINEAR_FORM) else None

    def settling_time(self, p: PyTree) -> float:
        """How long the flow remembers a small motion, which is the length of the runs of that fit."""
        return 30.0

    def feels_reynolds(self, p: PyTree, least: float) -> bool:
        """Whether small motions depend on the Reynolds number above `least`, beyond a little friction."""
        return True

    def suited_to(self, p: PyTree) -> Self:
        """The model for one case of a study, if some of its options were left to follow the parameters."""
        return self

    def stall_constants(self, p: PyTree) -> tuple[str, ...]:
        """The names of the `StallConstants` that the model reads."""
        return ()


def with_suited(holder: Any, field: str, p: PyTree) -> Any:
    """The holder of a model, with that model `suited_to` a case. It is the same object if nothing follows."""
    model = getattr(holder, field)
    suited = model.suited_to(p)
    return holder if suited is model else replace(holder, **{field: suited})


def last_to_define(model: System, *names: str) -> type:
    """The most derived of a model's classes that defines any of the methods."""
    return next(kind for kind in type(model).__mro__ if vars(kind).keys() & names)


def rate_and_outputs(model: System, u: PyTree, p: PyTree, t: ArrayLike) -> tuple[PyTree, Outputs]:
    """`f` and `observe` at one state. A subclass that has changed either loses its parent's short cut."""
    kind = last_to_define(model, "f", "observe", "rate_and_outputs")
    return vars(kind).get("rate_and_outputs", System.rate_and_outputs)(model, u, p, t)


@compiled
def starts_in_contact(model: System, p: PyTree) -> ArrayLike:
    return jnp.asarray(model.in_contact(model.init(p, model.dt), p, 0.0))


def count_steps(dt: float, t_end: float) -> int:
    """The fewest steps that reach `t_end`, forgiving the rounding of a typed `dt`."""
    return max(1, math.ceil(t_end / dt - 1e-3))
