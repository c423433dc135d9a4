"""A coupled model with an ODE for its flow, which is fitted again as the steady loads deflect the bodies."""

import functools
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, ArrayLike, Float

from ...common import gathering, is_traced, known
from ...common.fields import replace
from ...compiling.digest import foreign_parts
from ...compiling.programs import remembered
from ...coupling.coupled import Coupled, mechanism_of, statics_of
from ...coupling.statics import calmed, without_derivatives
from ...inputs.section import Section
from .response import Response, fit_response

# A fit is trusted this far in radians, and for this share of the gap to the ground or another body.
_TRUSTED_TURN, _TRUSTED_CLOSING = 0.1, 0.12
# An answer may lie this share of that distance outside the fits.
NEAR = 0.05
_MOST_FITS, _LEAST_GAP, _NO_LOAD = 24, 0.03, 1e-7


def fitted(
    model: Coupled,
    p: Section,
    duration: float | None,
    deflection: ArrayLike = 0.0,
    meanwhile: Callable[[Response], object] | None = None,
) -> Response:
    """The flow's response at a deflection. Cases that differ only in their structure share one fit."""
    mechanism = mechanism_of(model, p)
    flow, unmounted, freedoms = model.aerodynamics, mechanism.unmounted(), mechanism.freedoms()
    with gathering(silent=True):  # The notes that matter are those at the answer.
        if not known(flow, unmounted, deflection) or foreign_parts((flow, unmounted)):
            return fit_response(flow, unmounted, freedoms, duration, deflection)
        with jax.core.eval_context():  # It is made now even under `jit`, and so is no part of the program.
            return remembered(fit_response)(
                flow, calmed(unmounted), freedoms, duration, deflection, meanwhile=meanwhile
            )


def reduced(
    model: Coupled,
    p: Section,
    duration: float | None = None,
    meanwhile: Callable[[Response], object] | None = None,
) -> Coupled:
    """The model with aerodynamics that are an ODE, and that start in steady flow.

    A flow that has no `linear_form` of its own is fitted.
    """
    flow, mechanism = model.aerodynamics, mechanism_of(model, p)
    if isinstance(flow, Response):
        return model
    mechanism.check(0.0)
    flow.check(calmed(mechanism.unmounted()), flow.dt)
    return replace(model, aerodynamics=flow.linear_form(p) or fitted(model, p, duration, 0.0, meanwhile))


class Interpolated(Response):
    """A response that changes along the line from where it was fitted to where an `earlier` one was.

    Its steady loads follow the parabola with the values of the two, and with their difference of slope.
    """

    earlier: Response

    @classmethod
    def between(cls, earlier: Response, later: Response) -> "Interpolated":
        plain = Response(earlier.coefficients, earlier.origin, earlier.steady, later.layout, later.dt)
        return cls(
            later.coefficients, later.origin, later.steady, later.layout, later.dt, plain, wake=later.wake
        )

    def _fitted(self, q: Float[Array, "inputs 3"], u: Array) -> Float[Array, " outputs"]:
        line, change = self.earlier.origin - self.origin, self.earlier.coefficients - self.coefficients
        share = jnp.sum(q[:, 0] * line) / (jnp.sum(line**2) + 1e-30)
        slope, more_slope = line @ self.coefficients[:, 0], line @ change[:, 0]
        # The blended coefficients bring share * slope + share^2 * more_slope, and this is the rest.
        steady = self.steady + share * (self.earlier.steady - self.steady - slope)
        steady -= share * (1 + share) / 2 * more_slope
        blend = replace(self, coefficients=self.coefficients + share * change, steady=steady)
        return Response._fitted(blend, q, u)


class Place(Protocol):
    """Where the bodies are, in the terms of `Statics`."""

    @property
    def deflection(self) -> Array: ...
    @property
    def angles(self) -> Array: ...


class Reduction(eqx.Module):
    """A `reduced` model, and the deflections for which it holds.

    Attributes:
        earlier, later: the angles at which the last two fits were made.
        deflection: that of the last fit.
        fits: how many have been made.
        refits: whether the flow is a fit that can be made again.
    """

    model: Coupled
    earlier: Any
    later: Any
    deflection: Any
    fits: Any
    refits: bool = eqx.field(static=True)

    @classmethod
    def of(
        cls,
        model: Coupled,
        p: Section,
        duration: float | None,
        meanwhile: "Callable[[Reduction], object] | None" = None,
    ) -> "Reduction":
        """That of the undeflected bodies. While a fit compiles, `meanwhile` may compile for a blank one."""

        def with_blank(flow: Response) -> None:
            assert meanwhile is not None
            meanwhile(cls._around(replace(model, aerodynamics=flow), model, p))

        is_plain = meanwhile and not (is_traced((model, p)) or foreign_parts((model, p)))
        return cls._around(reduced(model, p, duration, with_blank if is_plain else None), model, p)

    @classmethod
    def _around(cls, simple: Coupled, model: Coupled, p: Section) -> "Reduction":
        flow, zero = simple.aerodynamics, np.zeros(())
        fixed = not isinstance(flow, Response) or flow is model.aerodynamics
        # A transformed program would hold the runs of further fits, which are most of its compilation.
        if fixed or (is_traced(p) and _never_deflects(simple, p)):
            return cls(simple, zero, zero, zero, np.ones((), int), False)
        assert isinstance(flow, Response)
        simple = replace(simple, aerodynamics=Interpolated.between(flow, flow))
        angles = np.zeros(eqx.filter_eval_shape(_angles, simple, p).shape)
        return cls(simple, angles, angles, np.zeros(len(flow.origin)), np.ones((), int), True)

    @property
    def _gap(self) -> Any:
        return self.model.aerodynamics.steady_outputs.get("clearance", np.inf)  # type: ignore[attr-defined]

    @property
    def trust(self) -> Any:
        """The change of the angles for which a fit will do until the next one is made."""
        if not self.refits:
            return np.inf
        return numpy_for(self._gap).minimum(_TRUSTED_TURN, _TRUSTED_CLOSING * self._gap)

    def outside(self, angles: Array) -> Any:
        """How far these angles lie beyond the last fit, or beside the way to it, in units of the `trust`."""
        xp = numpy_for(self, angles)
        line, offset = self.later - self.earlier, xp.asarray(angles) - self.later
        along = xp.minimum(xp.sum(offset * line) / (xp.sum(line**2) + 1e-30), 0)
        return xp.max(xp.abs(offset - along * line)) / self.trust

    def covers(self, place: Place) -> Any:
        """Whether a place lies among the fits. One that is NaN asks for no more of them."""
        return ~(self.outside(place.angles) > NEAR)

    def needs_fit(self, place: Place) -> Any:
        """Whether another fit should be made for a place, and can be."""
        return self.refits and ~self.covers(place) & (self.fits < _MOST_FITS) & (self._gap > _LEAST_GAP)

    def towards(self, place: Place, fit: Callable[[Array], Response], ahead: bool = False) -> "Reduction":
        """With one more fit: at a place, or on the way if that is far. `ahead` goes as far as is trusted."""
        xp = numpy_for(self, place)
        share = 1 / self.outside(place.angles)
        share = share if ahead else xp.minimum(1.5 * share, 1)
        deflection = self.deflection + share * (xp.asarray(place.deflection) - self.deflection)
        angles = self.later + share * (xp.asarray(place.angles) - self.later)
        flow = Interpolated.between(self.model.aerodynamics, fit(deflection))  # type: ignore[arg-type]
        model = replace(self.model, aerodynamics=flow)
        return Reduction(model, self.later, angles, deflection, self.fits + 1, True)


def is_unloaded(model: Coupled, p: Section) -> bool:
    """Whether the steady flow of a fitted model bears on none of the coordinates that are free."""
    mechanism, flow = mechanism_of(model, p), model.aerodynamics
    if not (isinstance(flow, Response) and known(flow) and model.controller is None):
        return False
    loads = flow.steady_outputs
    return all(np.all(np.abs(loads[freedom.load]) < _NO_LOAD) for freedom in mechanism.freedoms())


def _never_deflects(model: Coupled, p: Section) -> bool:
    mechanism = mechanism_of(model, p)
    return is_unloaded(model, p) and all(
        each.structure.rests_undeflected(each.section.structure) for each in mechanism.mounts
    )


def _angles(model: Coupled, p: Section) -> Array:
    statics = statics_of(model, p)
    return statics.angles(ravel_pytree(statics.mechanism.init(1.0))[0])


def numpy_for(*values: Any) -> Any:
    """JAX's NumPy, or the real one for plain numbers, which then compile nothing."""
    return jnp if is_traced(values) else np


Answer = TypeVar("Answer", bound=Place)


def with_refits(
    solve: Callable[[Reduction, Section, Answer], Answer],
    model: Coupled,
    p: Section,
    duration: float | None,
    reduction: Reduction,
    answer: Answer,
    ahead: bool = False,
) -> tuple[Reduction, Answer]:
    """Fit again and `solve` again from the last answer, until that lies among the fits. No derivatives."""

    def is_outside(carried: tuple[Reduction, Answer]) -> Any:
        return carried[0].needs_fit(carried[1])

    def again(model: Coupled, p: Section, carried: tuple[Reduction, Answer]) -> tuple[Reduction, Answer]:
        reduction = carried[0].towards(carried[1], functools.partial(fitted, model, p, duration), ahead)
        return reduction, solve(reduction, p, carried[1])

    carried = reduction, answer
    if not reduction.refits:
        return carried
    if not is_traced((carried, model, p)):
        while is_outside(carried):
            carried = again(model, p, carried)
        return carried
    arrays, static = eqx.partition(without_derivatives((model, p, carried)), eqx.is_array)

    def loop(arrays: Any) -> Any:
        model, p, carried = eqx.combine(arrays, static)
        moving, rest = eqx.partition(carried, eqx.is_array)
        return jax.lax.while_loop(
            lambda moving: is_outside(eqx.combine(moving, rest)),
            lambda moving: eqx.filter(again(model, p, eqx.combine(moving, rest)), eqx.is_array),
            moving,
        )

    # Under `vmap` the cases take turns, so those that need no fit pay for none.
    by_turns = loop if foreign_parts((model, p)) else jax.custom_batching.sequential_vmap(loop)
    return eqx.combine(by_turns(arrays), static[2])


def refitted(
    first: Reduction, model: Coupled, p: Section, duration: float | None, moved: Any, deflection: Array
) -> Coupled:
    """The reduced model with one fit at a deflection, if it has `moved`. It has derivatives in everything."""
    if not first.refits or (known(moved) and not moved):
        return first.model

    def fit() -> Response:
        flow = fitted(model, p, duration, deflection)
        return Interpolated.between(flow, flow)

    if known(moved):
        return replace(first.model, aerodynamics=fit())
    # No case of a batch is fitted, or keeps the states of a fit for its gradient, unless one has moved.
    any_moved = eqx.internal.unvmap_any(moved)
    flow = jax.lax.cond(any_moved, jax.checkpoint(fit), lambda: first.model.aerodynamics)
    return replace(first.model, aerodynamics=flow)
