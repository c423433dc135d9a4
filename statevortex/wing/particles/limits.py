"""The runs that the particle wing refuses, and those of which it warns."""

from collections.abc import Iterator

import jax
import numpy as np

from ...common.errors import InputError, known
from ...common.notes import warn
from ...inputs import review
from ...inputs.section import Section
from ...inputs.signals import Table
from .capacity import Sizes
from .scheme import MAX_DIFFUSION, Scheme

MAX_PARTICLES = 1_000_000
# A redistributed sheet is at least this many particles thick.
_LAYERS = 3
# Rows and columns of shed particles that are more than this many cores apart no longer form a sheet.
_WIDEST_STRIP, _LONGEST_STEP = 4.0, 3.0
_LONGEST_SWEEP = 16.0


def check_run(scheme: Scheme, p: Section, t_end: float, sizes: Sizes, default_capacity: bool) -> None:
    if p.vortices is not None:
        raise InputError(
            "the particle wing cannot meet two-dimensional vortices: use a gust, or a section model"
        )
    if p.polar is not None or p.stall is not None:
        raise InputError(
            "the particle wing takes no polar and no stall constants, which are those of a section: "
            "give it lesp_crit, or use the strip wing"
        )
    if p.chord_shapes or p.bodies is not None:
        lacking, remedy = (
            ("flap or bending camber line", "strips") if p.chord_shapes else ("other body", "dvm")
        )
        raise InputError(f'the lattice of the particle wing has no {lacking}: use kind = "{remedy}"')
    review.warn_of_gust_through_ground(p)
    if sizes.capacity > MAX_PARTICLES:
        raise InputError(
            f"the wake needs room for {sizes.capacity:,} particles, above the limit of {MAX_PARTICLES:,}: "
            "raise dt or core, leave merging on, or lower capacity"
        )
    for name in ("stroke", "elevation"):
        signal = getattr(p.planform, name)
        if isinstance(signal, Table) and known(signal):
            first, last = np.asarray(signal.times)[[0, int(signal.length) - 1]]
            if first > 1e-6 * t_end or last < t_end * (1 - 1e-6):
                raise InputError(
                    f"the {name} table covers t = {first:g} to {last:g}, but the run needs 0 to {t_end:g}"
                )
    if known(p):
        for note in _range_notes(scheme, p, sizes, default_capacity):
            warn(note)


def _range_notes(scheme: Scheme, p: Section, sizes: Sizes, default_capacity: bool) -> list[str]:
    span, notes = float(np.asarray(p.planform.aspect_ratio).max()), []
    if default_capacity and _LAYERS * sizes.layer * span > sizes.capacity:
        notes.append(f"a wing this long may outgrow the default capacity: try {8 * sizes.layer * span:.0f}")
    least = scheme.diffusion(1) / MAX_DIFFUSION
    if scheme.reynolds is None and p.reynolds is not None and np.asarray(p.reynolds).min() < least:
        notes.append(
            f"the wake cannot diffuse faster than at a Reynolds number of {least:.3g}: "
            "raise core, or lower redistribute_every"
        )
    return notes


def review_run(scheme: Scheme, p: Section, y: review.Histories) -> Iterator[str]:
    """What a finished run shows to be unresolved, or outside the model's range."""
    wing, speed = p.planform, np.hypot(y["speed"], y["h_dot"])
    if wing.swings:
        times, radius = scheme.dt * np.arange(len(speed)), float(wing.root_offset + wing.aspect_ratio / 2)
        angles = [jax.vmap(signal)(times) for signal in (wing.stroke, wing.elevation) if signal is not None]
        if p.lesp_crit is not None and radius * np.ptp(angles, axis=1).max() > _LONGEST_SWEEP:
            yield (
                f"the tip sweeps over {_LONGEST_SWEEP:g} chords one way, and with no wall to wear down its "
                "vortex the lift keeps rising where measured lift is steady: trust the earlier part"
            )
        speed = np.hypot(speed, radius * np.linalg.norm(np.gradient(angles, scheme.dt, axis=1), axis=0))
    travel = scheme.dt * np.max(np.hypot(speed, y["alpha_dot"] / 2))
    if travel > _LONGEST_STEP * scheme.core:
        yield (
            f"the edges move {travel / scheme.core:.2g} cores through the air in a step, too far for the "
            "wake to be "
            f"resolved: use dt = {scheme.dt * scheme.core / travel:.2g} or less, with core = {scheme.core:g} "
            f"and chordwise = {scheme.chordwise}"
        )
    if "clearance" in y and np.min(y["clearance"]) < 2 * scheme.core:
        yield (
            f"the wing comes within {np.min(y['clearance']):.2g} chords of the ground, which particles of "
            f"core {scheme.core:g} do not resolve: lower dt"
        )
    if p.lesp_crit is None:
        yield from review.of_attached_flow({**y, "speed": speed, "h_dot": 0 * speed}, "give lesp_crit")
        return
    width = float(wing.aspect_ratio) / scheme.spanwise / scheme.core
    if width > _WIDEST_STRIP and np.abs(y["lesp"]).max() >= max(float(p.lesp_crit), 0.05) - 1e-9:
        yield (
            f"the flow separates from strips {width:.2g} cores wide, which cannot resolve its vortices: "
            f"use spanwise = {scheme.spanwise * width / 2:.0f} or more"
        )
