"""The particle wing as a hybrid system."""

import dataclasses
from collections.abc import Iterator
from typing import Literal

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from ...common import InputError, Note, is_traced, known, require_choice, require_positive, require_within
from ...common.fields import as_plain, replace
from ...inputs.motion.pinning import pin
from ...inputs.section import Section
from ...system.capabilities import WITH_VORTICES, Capabilities, Gives, Takes
from ...system.model import Histories, Outputs, System, starts_in_contact
from .capacity import Sizes, travel_class
from .convection import drift
from .lattice import Lattice, middle
from .limits import check_wake, review_run
from .loads import loads
from .particles import keep_out, tidy
from .picture import picture
from .scheme import MAX_DIFFUSION, Scheme
from .shedding import first_event, release
from .start import at_rest, with_steady_wake
from .state import WingState
from .surface import Surface

MAX_RINGS = 4000
# A finite wing's wake is felt for about a span. Up to this length the particles need no far wake.
_SHORTEST_SETTLING = 8.0


class Particles(System):
    """A finite wing of vortex rings whose edges shed Gaussian vortex particles: the trailing edge always and,
    given a critical LESP, the leading edge and the tips. After Bird, Ramesh, Otomo and Viola (2021).

    Attributes:
        dt: the time between events.
        core: the radius of a particle, and the spacing of a redistribution. None is 1.5 `dt`.
        chordwise: rings along the chord. None is 1 / `dt`, which makes a ring as long as a step's travel.
        spanwise: rings across the whole span.
        start: from "rest", impulsively, or from "steady" attached flow.
        mirror: compute the starboard half, and take the other as its image.
        reynolds: the Reynolds number at which the wake diffuses. None is that of the `Section`.
        relaxation: the rate at which the divergence of the particles' vorticity is removed.
        redistribute_every: the steps between redistributions.
        prune: a redistribution drops particles below this share of the typical strength.
        summation: "auto" uses a mesh when that is cheaper; "direct" always sums pair by pair.
        precision: "mixed" does the large sums in single precision; "double" does nothing so.
        capacity: room for particles, not counting images. None sizes it for the run.
        merge: whether to merge the far wake on to a coarse grid. None merges in runs of over 8 chords.
        merge_distance: how far from the wing the far wake starts, in chords.
    """

    capabilities = Capabilities(
        "particles",
        gives=(Gives.PARTICLE_WAKE,),
        refuses={
            "has a lattice that is rigid along the chord": (Takes.FLAP,),
            "has the lattice of one wing": (Takes.BODIES,),
            "has no two-dimensional vortices": (Takes.VORTICES, Takes.GROUNDED_VORTICES),
            "has no boundary layer": (Takes.POLAR, Takes.STALL),
        },
        remedy=WITH_VORTICES,
    )
    dt: float = eqx.field(default=0.05, static=True, converter=float)
    core: float | None = eqx.field(default=None, static=True)
    chordwise: int | None = eqx.field(default=None, static=True)
    spanwise: int = eqx.field(default=45, static=True)
    start: Literal["rest", "steady"] = eqx.field(default="rest", static=True)
    mirror: bool = eqx.field(default=True, static=True)
    reynolds: float | None = eqx.field(default=None, static=True)
    relaxation: float = eqx.field(default=2.0, static=True)
    redistribute_every: int = eqx.field(default=2, static=True)
    prune: float = eqx.field(default=0.02, static=True)
    summation: Literal["auto", "direct"] = eqx.field(default="auto", static=True)
    precision: Literal["mixed", "double"] = eqx.field(default="mixed", static=True)
    capacity: int | None = eqx.field(default=None, static=True)
    merge: bool | None = eqx.field(default=None, static=True)
    merge_distance: float = eqx.field(default=4.0, static=True)

    def __check_init__(self) -> None:
        require_positive(
            dt=self.dt, core=self.core, reynolds=self.reynolds, merge_distance=self.merge_distance
        )
        require_choice("start", self.start, "rest", "steady")
        require_choice("summation", self.summation, "auto", "direct")
        require_choice("precision", self.precision, "mixed", "double")
        for name, least in (("chordwise", 2), ("spanwise", 3), ("redistribute_every", 1), ("capacity", 1)):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, int | np.integer) and value >= least):
                raise InputError(f"{name} must be a whole number, {least} or more, not {value}")
        require_within(0, 0.2, prune=self.prune)
        require_within(0, 1 / self.dt, relaxation=self.relaxation)
        scheme = self._scheme
        if scheme.chordwise * scheme.strips > MAX_RINGS:
            raise InputError(
                f"the wing would have {scheme.chordwise * scheme.strips:,} rings to solve for, above the "
                f"limit of {MAX_RINGS:,}: raise dt, or lower chordwise or spanwise"
            )
        if self.reynolds and scheme.diffusion(1 / self.reynolds) > MAX_DIFFUSION:
            raise InputError(
                f"diffusion is unstable below reynolds = {scheme.diffusion(1) / MAX_DIFFUSION:.3g} here: "
                "raise reynolds or core, or lower redistribute_every"
            )

    @property
    def _scheme(self) -> Scheme:
        return Scheme(
            dt=self.dt,
            core=self.core or 1.5 * self.dt,
            chordwise=self.chordwise or max(round(1 / self.dt), 2),
            spanwise=self.spanwise,
            mirror=self.mirror,
            reynolds=self.reynolds,
            relaxation=self.relaxation,
            interval=self.redistribute_every,
            prune=self.prune,
            dtype=jnp.float32 if self.precision == "mixed" else jnp.float64,
            merge_distance=self.merge_distance,
            lone=False,
        )

    def _scheme_for(self, p: Section) -> Scheme:
        """A wing that swings about its root has no image."""
        return (
            dataclasses.replace(self._scheme, mirror=False, lone=True) if p.planform.swings else self._scheme
        )

    def _sizes(self, p: Section, t_end: float) -> Sizes:
        scheme = self._scheme_for(p)
        return Sizes.of(scheme, p, t_end, self.capacity, self.merge, self.summation == "direct")

    def init(self, p: Section, t_end: float) -> WingState:
        scheme, surface = self._scheme_for(p), Surface.of(p, 0.0)
        unbent = Lattice.of(scheme, surface)
        u = at_rest(scheme, unbent, surface, p, t_end, self._sizes(p, t_end))
        if self.start == "steady":
            u = with_steady_wake(scheme, u, surface, p)
        return replace(first_event(scheme, u, surface, p), lattice=unbent)

    def buffer_horizon(self, p: Section, t_end: float) -> float:
        return travel_class(self._scheme, t_end, self.merge)[1]

    def f(self, u: WingState, p: Section, t: ArrayLike) -> WingState:
        surface = Surface.of(p, t)
        return drift(self._scheme_for(p), u.bent(surface), surface, p, t)

    def shed(self, u: WingState, p: Section, t: ArrayLike) -> WingState:
        scheme, surface = self._scheme_for(p), Surface.of(p, t)
        released = release(scheme, keep_out(u.bent(surface), surface), surface, p)
        tidied = tidy(scheme, released, surface, p, t)
        # A full wake has lost vorticity, so every load that follows is spoilt in plain sight.
        rings = jnp.where(self.overflowed(tidied), jnp.nan, tidied.memory.rings)
        return replace(tidied, lattice=u.lattice, memory=tidied.memory._replace(rings=rings))

    def in_contact(self, u: WingState, p: Section, t: ArrayLike) -> ArrayLike:
        if p.ground is None:
            return False
        surface = Surface.of(p, t)
        return u.bent(surface).clearance(surface) <= 0

    def observe(self, u: WingState, p: Section, t: ArrayLike) -> Outputs:
        surface = Surface.of(p, t)
        return surface.pose.outputs() | loads(self._scheme_for(p), u, surface, p)

    def snapshot(self, u: WingState, p: Section, t: ArrayLike) -> Outputs:
        surface = Surface.of(p, t)
        return picture(self._scheme_for(p), u.bent(surface), surface)

    def coordinates(self, p: Section) -> Outputs:
        wing = p.planform
        return {"span": wing.root_offset + middle(self._scheme_for(p).all_edges) * wing.aspect_ratio / 2}

    def feels_reynolds(self, p: Section, least: float) -> bool:
        return False

    def check(self, p: Section, t_end: float) -> None:
        p = self.capabilities.admit(p, t_end)
        if self.start == "steady" and p.planform.swings:
            raise InputError('a wing with a stroke or an elevation has no steady flow: use start = "rest"')
        if p.ground is not None and not is_traced(p) and starts_in_contact(self, pin(p)):
            raise InputError("the wing touches the ground at t = 0: move it clear")
        check_wake(self._scheme_for(p), p, t_end, self._sizes(p, t_end), self.capacity is None)

    def range_notes(self, p: Section, histories: Histories) -> Iterator[Note]:
        return review_run(self._scheme, p, histories)

    def settling_time(self, p: Section) -> float:
        longest = super().settling_time(p)
        span = np.max(as_plain(p.planform.aspect_ratio)) if known(p.planform) else longest
        return float(np.clip(span, _SHORTEST_SETTLING, longest))

    def overflowed(self, u: WingState) -> Array:
        return u.wake.count > u.wake.capacity

    def carried_over(self, u: WingState, fresh: WingState) -> WingState:
        """A longer run may begin to merge its far wake, and new parameters may describe a new wing."""
        if isinstance(u, WingState):
            if u.grounded.shape != fresh.grounded.shape:
                raise InputError("the run cannot go on with another lattice than it had")
            u = replace(u, lattice=fresh.lattice, far=fresh.far if u.far is None else u.far)
        return super().carried_over(u, fresh)
