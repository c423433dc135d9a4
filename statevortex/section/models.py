"""The two vortex models of a section."""

import bisect
import dataclasses
import math
from collections.abc import Iterator
from typing import Literal, Self

import diffrax
import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from ..common import (
    InputError,
    Note,
    Resolution,
    is_traced,
    known,
    require_choice,
    require_positive,
    require_within,
)
from ..common.fields import replace
from ..inputs.closures.lesp import warn_if_published
from ..inputs.closures.viscosity import SETTLED, has_faded
from ..inputs.motion.freedoms import chords_of, of_body
from ..inputs.motion.pinning import pin
from ..inputs.polars.stall import LAYER, SUCTION
from ..inputs.section import Section
from ..running.resolution import of_step
from ..system.capabilities import WITH_VORTICES, Capabilities, Gives, Takes
from ..system.model import Histories, Outputs, System, count_steps, starts_in_contact
from ..system.multistep import Multistep
from . import boundary, dynamics, merging
from .assembly import Assembly
from .chord import fourier_chord, lumped_chord
from .cycle_notes import of_stalled_cycle
from .group import Group
from .limits import (
    angles_of_attack,
    check_surroundings,
    farthest_in_line,
    fast_shedding,
    narrow_gaps,
    of_attached_flow,
    of_shed_wake,
    of_thin_airfoil,
    stall_notes,
)
from .scheme import COARSE, FINE, Scheme
from .shedding import Flow
from .stall import WithoutVortex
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
        require_within(0, 0.1, lag=self.lag)
        require_within(4, MAX_STATIONS, stations=self.stations)

    @property
    def assembly(self) -> Assembly:
        """The computation that these options stand for. It is not part of the public interface."""
        return Assembly(scheme_of(self, self.capabilities.kind))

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

    def init(self, p: Section, t_end: float) -> SectionState:
        return self.assembly.start(p, t_end, self.start == "steady").with_capacity(*self._capacity(p, t_end))

    def buffer_horizon(self, p: Section, t_end: float) -> float:
        size, steps = self._capacity(p, t_end), range(count_steps(self.dt, t_end) + 1)
        if self._capacity(p, self.dt) == size:
            return self.dt
        return self.dt * bisect.bisect_left(
            steps, True, 1, key=lambda n: self._capacity(p, n * self.dt) == size
        )

    def _solved(self, u: SectionState, p: Section, t: ArrayLike) -> tuple[Assembly, Group, list[Flow]]:
        parts = self.assembly
        group = parts.group(p, t)
        return parts, group, parts.solve(u, group, p)

    def rate_and_outputs(self, u: SectionState, p: Section, t: ArrayLike) -> tuple[SectionState, Outputs]:
        parts, group, flows = self._solved(u, p, t)
        return parts.rate(u, group, flows, p, t), parts.outputs(parts.felt(u, group), group, flows, p, t)

    def f(self, u: SectionState, p: Section, t: ArrayLike) -> SectionState:
        parts, group, flows = self._solved(u, p, t)
        return parts.rate(u, group, flows, p, t)

    def shed(self, u: SectionState, p: Section, t: ArrayLike) -> SectionState:
        parts = self.assembly
        group = parts.group(p, t)
        u = parts.apply(dynamics.tidy, u, group, t=t, merge_distance=self.merge_distance)
        return parts.apply(dynamics.release, u, group, parts.solve(u, group, p))

    def observe(self, u: SectionState, p: Section, t: ArrayLike) -> Outputs:
        parts, group, flows = self._solved(u, p, t)
        return parts.outputs(parts.felt(u, group), group, flows, p, t)

    def snapshot(self, u: SectionState, p: Section, t: ArrayLike) -> Outputs:
        parts, group, flows = self._solved(u, p, t)
        return parts.apply(dynamics.picture, u, group, flows)

    def in_contact(self, u: SectionState, p: Section, t: ArrayLike) -> ArrayLike:
        if not p.surrounded:
            return False
        parts = self.assembly
        return jnp.any(parts.apply(lambda scheme, group: group.touches(scheme.dt), parts.group(p, t)))

    def coordinates(self, p: Section) -> Outputs:
        return {"station": jnp.asarray(self.assembly.scheme.chord.vortices)}

    def linear_form(self, p: Section) -> System | None:
        lone_section = not p.surrounded and not self.capabilities.has(Takes.WING)
        return WithoutVortex(start="steady") if lone_section and p.polar is not None else None

    def feels_reynolds(self, p: Section, least: float) -> bool:
        scheme, sections = self.assembly.scheme, p.sections
        laminar = any(map(scheme.has_closures, sections)) and not has_faded(least)
        return laminar or any(section.polar is not None for section in sections)

    def stall_constants(self, p: Section) -> tuple[str, ...]:
        if p.polar is None:
            return () if p.lesp_crit is None else SUCTION
        return *LAYER, "burst", "excess_arm", "residual_suction", *["suction_margin"] * (p.lesp_crit is None)

    def check(self, p: Section, t_end: float) -> None:
        p = self.capabilities.admit(p, t_end)
        for section, chord in zip(p.sections, chords_of(p), strict=True):
            boundary.check_boundary(section, self.dt / float(chord) if known(chord) else self.dt)
            if self.assembly.scheme.has_closures(section):
                warn_if_published(section.lesp_crit, section.reynolds)
        size, merges = self._capacity(p, t_end)
        if size > MAX_VORTICES:
            raise InputError(
                f"the wake would hold {size:,} vortices, above the limit of {MAX_VORTICES:,}: "
                "leave merging on, or lower t_end or capacity"
            )
        if not p.surrounded or is_traced(p):
            return
        check_surroundings(p, bool(starts_in_contact(self, pin(p))))
        lead = farthest_in_line(p, self.merge_distance)
        if merges and lead > 0 and (needed := self._near_capacity(p, lead)) > size:
            Resolution.EARLY_MERGING.warn(needed=needed)

    def range_notes(self, p: Section, histories: Histories) -> Iterator[Note]:
        for i, (section, chord) in enumerate(zip(p.sections, chords_of(p), strict=True)):
            own, dt = of_body(histories, i), self.dt / float(chord)
            angles, closures = angles_of_attack(section, own), self.assembly.scheme.has_closures(section)
            notes = [*of_thin_airfoil(section, own), *of_shed_wake(own, self.dt)]
            notes += stall_notes(section, angles, own, dt)
            if section.lesp_crit is None and section.polar is None:
                notes += of_attached_flow(own, "give lesp_crit, or a polar")
            notes += fast_shedding(section, angles, own, dt)
            notes += of_stalled_cycle(section, own, self.capabilities.kind, closures)
            if i:
                notes += filter(None, of_step(replace(section, gust=None), own, self.dt))
            yield from (note.after(f"body {i + 1}: ", (str(i),)) if i else note for note in notes)
        yield from narrow_gaps(p, histories)

    def overflowed(self, u: SectionState) -> Array:
        return jnp.any(jnp.stack([own.wake.count > own.wake.capacity for own in u.members]))

    def carried_over(self, u: SectionState, fresh: SectionState) -> SectionState:
        if isinstance(u, SectionState) and known(u, fresh):
            if u.memory.strengths.shape != fresh.memory.strengths.shape:
                raise InputError("the run cannot go on with other stations or strips than it had")
            if fresh.wake.has_external() and not u.wake.has_external():
                raise InputError("external vortices are placed at t = 0: give them to the earlier run")
        if isinstance(u, SectionState) and len(u.members) == len(fresh.members):
            u = gathered(list(map(_with_travel_like, u.members, fresh.members)))
        return super().carried_over(u, fresh)

    def default_solver(self) -> diffrax.AbstractSolver:
        return diffrax.Euler() if self.scheme == "published" else Multistep()

    def smoothed(self, fine: bool = False) -> Self:
        return dataclasses.replace(self, _smoothed="finely" if fine else True)


def _with_travel_like(u: SectionState, fresh: SectionState) -> SectionState:
    """A run that goes on may gain its closures, or lose them."""
    if (u.travel is None) == (fresh.travel is None):
        return u
    return replace(u, travel=None if fresh.travel is None else fresh.travel + SETTLED)


def scheme_of(model: SectionModel, kind: str) -> Scheme:
    """The numerical choices of a model whose bound vortices are those of "dvm" or of "lve"."""
    published, spacing = model.scheme == "published", model.core or model.dt * 4 / 3
    if kind == "lve":
        chord = lumped_chord(model.stations or min(max(round(1 / model.dt), 4), 512))
    else:  # Enough stations to resolve a core at mid-chord, and the newest vortex at the trailing edge.
        needed = max(32, 1.9 / spacing, 2.8 / math.sqrt(model.dt))
        chord = fourier_chord(model.stations or min(8 * math.ceil(needed / 8), 512))
    return Scheme(
        chord,
        model.dt,
        spacing if model.core or published else max(spacing, _LEAST_CORE),
        published,
        model.lesp_speed == "net",
        model.precision == "mixed",
        {False: None, True: COARSE, "finely": FINE}[model._smoothed],
        0.0 if published else model.lag,
        model.closures and not published,
    )


class DVM(SectionModel):
    """The LESP-modulated discrete-vortex method, with a Fourier series for the bound vorticity.

    After Ramesh et al. (2014), with the linear solve of Faure et al. (2019).
    """

    capabilities = Capabilities(
        "dvm",
        gives=(Gives.SECTION_FORCES, Gives.CHORD_LOADS, Gives.PLANE_WAKE, Gives.VORTICES, Gives.FLOW_FIELD),
        refuses={"has no span": (Takes.BEAM,)},
        unread=(Takes.WING, Takes.SWEEP),
        remedy=WITH_VORTICES,
    )


class LVE(SectionModel):
    """The lumped-vortex-element method, with one panel for each step's travel (Lee, chapter 3)."""

    capabilities = dataclasses.replace(DVM.capabilities, kind="lve")
