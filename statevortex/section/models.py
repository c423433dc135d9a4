"""The two vortex models of a section."""

import abc
import bisect
import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal, Self

import diffrax
import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from ..common.errors import InputError, is_traced, known, require_choice, require_positive
from ..common.fields import replace
from ..common.notes import warn
from ..inputs import review
from ..inputs.closures import Closures, Viscosity, bluntness, is_laminar
from ..inputs.freedoms import chords_of, numbered, of_body
from ..inputs.pinning import pin
from ..inputs.section import Section
from ..inputs.stall import LAYER, SUCTION
from ..system.model import Outputs, System, count_steps, starts_in_contact
from ..system.multistep import Multistep
from . import boundary, dynamics, merging
from .body import Body
from .chord import Chord, fourier_chord, lumped_chord
from .group import Group
from .limits import (
    bounded_cycle,
    check_surroundings,
    farthest_in_line,
    fast_shedding,
    narrow_gaps,
    stall_notes,
)
from .loads import on_own_chord
from .scheme import COARSE, FINE, Scheme
from .shedding import Flow
from .state import SectionState, gathered

MAX_STATIONS = 1024
MAX_VORTICES = 100_000
# Smaller cores let vortices cling to the surface, so a shorter step would change the flow and not refine it.
_LEAST_CORE = 0.02
_MOST_CAPACITY = 2048
# The default buffers keep a wake whole up to a body this far downstream. Its place may be traced.
_USUAL_LEAD = 5.0


class SectionModel(System):
    """A thin airfoil that sheds a vortex from its trailing edge at every event, and one from its
    leading edge whenever that is needed to hold the LESP at its critical value.

    Attributes:
        dt: the time between events.
        core: the radius of a vortex. None is 4/3 of `dt`, so that neighbours overlap, but no less than 0.02
            unless the scheme is "published".
        start: from "rest", impulsively, or from "steady" attached flow.
        scheme: "converged", or "published" for the papers' near wake and loads.
        precision: "mixed" does the pair sums in single precision; "double" does nothing so.
        lesp_speed: scale the LESP by the "reference" speed, or by the "net" speed at half chord.
        stations: how many bound vortices. None suits them to `dt` and `core`.
        merge: whether to merge the far wake. None merges when the run is long enough to gain by it.
        merge_distance: how far from the body merging starts, in chords.
        capacity: room for shed vortices. None sizes it for the run.
        lag: the chords of travel by which a vortex trails the flow. It spreads a rolled-up vortex as
            viscosity would, whatever `dt`. 0 is inviscid, and the published scheme has none.
        closures: given a Reynolds number and no polar, relax Kutta's condition, feed leading-edge
            vortices at a finite rate, and let the wall wear them down. The published scheme has none.
    """

    dt: float = eqx.field(default=0.015, static=True, converter=float)
    core: float | None = eqx.field(default=None, static=True)
    start: Literal["rest", "steady"] = eqx.field(default="rest", static=True)
    scheme: Literal["converged", "published"] = eqx.field(default="converged", static=True)
    precision: Literal["mixed", "double"] = eqx.field(default="mixed", static=True)
    lesp_speed: Literal["reference", "net"] = eqx.field(default="reference", static=True)
    stations: int | None = eqx.field(default=None, static=True)
    merge: bool | None = eqx.field(default=None, static=True)
    merge_distance: float = eqx.field(default=4.0, static=True)
    capacity: int | None = eqx.field(default=None, static=True)
    lag: float = eqx.field(default=0.01, static=True, kw_only=True)
    closures: bool = eqx.field(default=True, static=True, kw_only=True)
    _smoothed: bool | str = eqx.field(default=False, static=True, kw_only=True, repr=False)

    def __check_init__(self) -> None:
        require_positive(
            dt=self.dt, core=self.core, merge_distance=self.merge_distance, capacity=self.capacity
        )
        require_choice("start", self.start, "rest", "steady")
        require_choice("scheme", self.scheme, "converged", "published")
        require_choice("precision", self.precision, "mixed", "double")
        require_choice("lesp_speed", self.lesp_speed, "reference", "net")
        if not 0 <= self.lag <= 0.1:
            raise InputError(f"lag must be from 0 to 0.1, not {self.lag}")
        if self.stations is not None and not 4 <= self.stations <= MAX_STATIONS:
            raise InputError(f"stations must be from 4 to {MAX_STATIONS}, not {self.stations}")

    @abc.abstractmethod
    def _chord(self, core: float) -> Chord: ...

    @property
    def _scheme(self) -> Scheme:
        spacing = self.core or self.dt * 4 / 3
        core = spacing if self.core or self.scheme == "published" else max(spacing, _LEAST_CORE)
        return Scheme(
            self._chord(spacing),
            self.dt,
            core,
            self.scheme == "published",
            self.lesp_speed == "net",
            self.precision == "mixed",
            {False: None, True: COARSE, "finely": FINE}[self._smoothed],
            0.0 if self.scheme == "published" else self.lag,
        )

    def _near_capacity(self, p: Section, lead: float) -> int:
        """Room for a wake that is merged only once it has passed a body `lead` chords downstream."""
        # Separated flow lingers, so the near wake holds more than the stream alone would leave in it.
        near = (3 * self.merge_distance + 2 * lead) if p.separates else (self.merge_distance + lead)
        return math.ceil(near / self.dt) + 16 * merging.INTERVAL

    def _capacity(self, p: Section, t_end: float) -> tuple[int, bool]:
        """The size of each wake's buffer, and whether merging keeps the wake within it.

        The sums cost by the live count, so spare slots are cheap, and few sizes mean few compilations.
        """
        shed = (1 + p.separates) * (count_steps(self.dt, t_end) + 1)
        size = self.capacity or min(self._near_capacity(p, 0.0), _MOST_CAPACITY)
        if p.bodies is not None and shed > size and not self.capacity:
            size = min(self._near_capacity(p, _USUAL_LEAD), 2 * _MOST_CAPACITY)
        merges = shed > size if self.merge is None else self.merge
        while not (merges or self.capacity) and size < shed:
            size *= 2
        return 4 * math.ceil((size + (0 if p.vortices is None else p.vortices.count)) / 4), merges

    def buffer_horizon(self, p: Section, t_end: float) -> float:
        size, steps = self._capacity(p, t_end), range(count_steps(self.dt, t_end) + 1)
        if self._capacity(p, self.dt) == size:
            return self.dt
        return self.dt * bisect.bisect_left(
            steps, True, 1, key=lambda n: self._capacity(p, n * self.dt) == size
        )

    def _group(self, p: Section, t: ArrayLike) -> Group:
        group = Group.of(p, t, self._scheme.chord)
        return group._replace(bodies=tuple(map(self._with_viscosity, group.bodies, p.sections)))

    def _has_closures(self, p: Section) -> bool:
        return self.closures and self.scheme != "published" and p.reynolds is not None and p.polar is None

    def _with_viscosity(self, body: Body, p: Section) -> Body:
        if p.reynolds is None or not self._has_closures(p):
            return body
        constants = Closures() if p._closures is None else p._closures
        return replace(
            body, viscosity=Viscosity(constants, jnp.multiply(p.reynolds, body.chord), bluntness(p.airfoil))
        )

    def _apply(self, function: Callable, *own: Any, **shared: Any) -> Any:
        """One of the functions of `dynamics`. A wing applies it to each of its strips."""
        return function(self._scheme, *own, **shared)

    def _solve(self, u: SectionState, group: Group, p: Section) -> list[Flow]:
        met = dynamics.onsets(self._scheme, u, group, p)
        return dynamics.solve(self._scheme, u, group, met, 0.0, p)

    def _steady(self, u: SectionState, group: Group, p: Section) -> tuple[list[Array], Array]:
        """The bound circulation of each body in steady flow, and the downwash of the span."""
        return dynamics.steady(self._scheme, u, group, 0.0, p), jnp.zeros(())

    def init(self, p: Section, t_end: float) -> SectionState:
        group, steady = self._group(p, 0.0), self.start == "steady"
        u = self._apply(dynamics.undisturbed, group, p=p, t_end=t_end)
        downwash = 0 * u.total
        if steady:
            circulations, downwash = self._steady(u, group, p)
            members = zip(u.members, circulations, strict=True)
            u = gathered([replace(own, total=own.total + bound) for own, bound in members])
        u = self._apply(dynamics.begin, u, group, downwash, p=p, steady=steady)
        flows = self._solve(u, group, p)
        return self._apply(dynamics.release, u, group, flows).with_capacity(*self._capacity(p, t_end))

    def _rate(
        self, u: SectionState, group: Group, flows: list[Flow], p: Section, t: ArrayLike
    ) -> SectionState:
        return self._apply(dynamics.drift, u, group, flows, p=p, t=t)

    def _outputs(self, u: SectionState, group: Group, flows: list[Flow], p: Section, t: ArrayLike) -> Outputs:
        outputs = {} if group.is_lone else {"clearance": group.least_gap()}
        members = zip(u.members, group.bodies, flows, p.sections, strict=True)
        for i, (own, body, flow, section) in enumerate(members):
            loads = boundary.real_loads(
                self._scheme, own, body, flow, section.moment_about * body.chord, section
            )
            if i == 0:
                outputs |= body.pose.outputs() | loads
                continue
            seen = section.pose(t).outputs() | on_own_chord(loads, body)
            outputs |= {numbered(name, i): y for name, y in seen.items() if name != "speed"}
        return outputs

    def _felt(self, u: SectionState, group: Group) -> SectionState:
        return u if group.is_lone else self._apply(dynamics.with_mutual_added_mass, u, group)

    def rate_and_outputs(self, u: SectionState, p: Section, t: ArrayLike) -> tuple[SectionState, Outputs]:
        group = self._group(p, t)
        flows = self._solve(u, group, p)
        return self._rate(u, group, flows, p, t), self._outputs(self._felt(u, group), group, flows, p, t)

    def f(self, u: SectionState, p: Section, t: ArrayLike) -> SectionState:
        group = self._group(p, t)
        return self._rate(u, group, self._solve(u, group, p), p, t)

    def shed(self, u: SectionState, p: Section, t: ArrayLike) -> SectionState:
        group = self._group(p, t)
        u = self._apply(dynamics.tidy, u, group, t=t, merge_distance=self.merge_distance)
        return self._apply(dynamics.release, u, group, self._solve(u, group, p))

    def observe(self, u: SectionState, p: Section, t: ArrayLike) -> Outputs:
        group = self._group(p, t)
        return self._outputs(self._felt(u, group), group, self._solve(u, group, p), p, t)

    def snapshot(self, u: SectionState, p: Section, t: ArrayLike) -> Outputs:
        group = self._group(p, t)
        return self._apply(dynamics.picture, u, group, self._solve(u, group, p))

    def in_contact(self, u: Any, p: Section, t: ArrayLike) -> ArrayLike:
        if not p.surrounded:
            return False
        return jnp.any(self._apply(lambda scheme, group: group.touches(scheme.dt), self._group(p, t)))

    def coordinates(self, p: Section) -> Outputs:
        return {"station": jnp.asarray(self._scheme.chord.vortices)}

    def stall_constants(self, p: Section) -> tuple[str, ...]:
        """The constants of stall that this model reads."""
        if p.polar is None:
            return () if p.lesp_crit is None else SUCTION
        return (
            *LAYER,
            "burst",
            "excess_arm",
            "residual_suction",
            *["suction_margin"] * (p.lesp_crit is None),
        )

    def check(self, p: Section, t_end: float) -> None:
        p.check(t_end)
        for section, chord in zip(p.sections, chords_of(p), strict=True):
            boundary.check_boundary(section, self.dt / float(chord) if known(chord) else self.dt)
        size, merges = self._capacity(p, t_end)
        if size > MAX_VORTICES:
            raise InputError(
                f"the wake would hold {size:,} vortices, above the limit of {MAX_VORTICES:,}: "
                "leave merging on, or lower t_end or capacity"
            )
        self._check_wing(p)
        if not p.surrounded or is_traced(p):
            return
        check_surroundings(p, bool(starts_in_contact(self, pin(p))))
        lead = farthest_in_line(p, self.merge_distance)
        if merges and lead > 0 and (needed := self._near_capacity(p, lead)) > size:
            warn(f"the wake may be merged before it meets a body downstream: use capacity = {needed}")

    def _check_wing(self, p: Section) -> None:
        if p.span_modes is not None:
            raise InputError('a section cannot bend along a span: for a beam use kind = "strips"')

    def range_notes(self, p: Section, histories: Mapping[str, Any]) -> Iterator[str | None]:
        for i, (section, chord) in enumerate(zip(p.sections, chords_of(p), strict=True)):
            own = of_body(histories, i)
            notes = [*review.of_shed_wake(own, self.dt), *stall_notes(section, own, self.dt / float(chord))]
            if section.lesp_crit is None and section.polar is None:
                notes += review.of_attached_flow(own, "give lesp_crit, or a polar")
            notes += fast_shedding(section, own, self.dt / float(chord))
            notes += bounded_cycle(section, own, self._has_closures(section) and is_laminar(section.reynolds))
            if i:
                notes += filter(None, review.of_any_model(replace(section, gust=None), own, self.dt))
            yield from (f"body {i + 1}: {note}" if i else note for note in notes)
        yield from narrow_gaps(p, histories)

    def overflowed(self, u: SectionState) -> Array:
        return jnp.any(jnp.stack([own.wake.count > own.wake.capacity for own in u.members]))

    def carried_over(self, u: SectionState, fresh: SectionState) -> SectionState:
        if isinstance(u, SectionState) and known(u, fresh):
            if u.memory.strengths.shape != fresh.memory.strengths.shape:
                raise InputError("the run cannot go on with other stations or strips than it had")
            if fresh.wake.has_external() and not u.wake.has_external():
                raise InputError("external vortices are placed at t = 0: give them to the earlier run")
        return super().carried_over(u, fresh)

    def default_solver(self) -> diffrax.AbstractSolver:
        return diffrax.Euler() if self.scheme == "published" else Multistep()

    def smoothed(self, fine: bool = False) -> Self:
        return dataclasses.replace(self, _smoothed="finely" if fine else True)


class DVM(SectionModel):
    """The LESP-modulated discrete-vortex method, with a Fourier series for the bound vorticity.

    After Ramesh et al. (2014), with the linear solve of Faure et al. (2019).
    """

    def _chord(self, core: float) -> Chord:
        # Enough stations to resolve a core at mid-chord, and the newest vortex at the trailing edge.
        needed = max(32, 1.9 / core, 2.8 / math.sqrt(self.dt))
        return fourier_chord(self.stations or min(8 * math.ceil(needed / 8), 512))


class LVE(SectionModel):
    """The lumped-vortex-element method, with one panel for each step's travel (Lee, chapter 3)."""

    def _chord(self, core: float) -> Chord:
        return lumped_chord(self.stations or min(max(round(1 / self.dt), 4), 512))
