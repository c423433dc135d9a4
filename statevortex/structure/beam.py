"""The parameters of a flexible wing: a few modes of a cantilever."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ..common import Input, InputError, known, require_positive
from ..common.fields import Number, as_float, number
from ..inputs.air import warn_if_compressible
from ..inputs.geometry.shapes import SpanModes
from .elements import STATIONS, Masses, Shapes, natural_modes, with_more_mass
from .properties import at_stations, check_orthogonal, mass_per_metre, resampled, store_rows

MAX_MODES = 16


class Beam(eqx.Module):
    """The parameters of `Cantilever`. Make them with `from_si` or `from_modes`.

    Its elastic axis is straight, at the root's `Section.pivot`. Everything is differentiable in what those
    two are given.

    Attributes:
        shapes: the `bending` (chords) and `twist` of each mode at even steps from root to tip, at most 1.
        hertz: the natural frequency of each.
        twisting: the share of each one's kinetic energy that is in twist.
        masses: the generalised mass of each, scaled like the loads.
        inertia: the mass matrix from the modes, plunge and pitch to plunge, pitch and roll about the root.
        chord, semispan: in metres.
        speed: U / (b omega_alpha), with b half the mean chord and omega_alpha that of the first torsion mode.
        damping: the fraction of critical damping of all modes, or of each.
        initial_pitch, initial_plunge: the tip's twist in the first torsion mode, and its deflection in the
            first bending mode, at t = 0.
        gravity: g / (b omega_alpha^2), which gives the wing its weight.
    """

    shapes: SpanModes
    hertz: Float[Array, " modes"]
    twisting: Float[Array, " modes"]
    masses: Float[Array, " modes"]
    inertia: Float[Array, "3 modes+2"]
    chord: Number = number()
    semispan: Number = number()
    speed: Number = number()
    damping: Number = number(single=False, default=0.0)
    initial_pitch: Number = number(default=math.radians(1))
    initial_plunge: Number = number(default=0.0)
    gravity: Number = number(default=0.0, kw_only=True)

    def __check_init__(self) -> None:
        require_positive(speed=self.speed)
        if np.shape(self.damping) not in ((), np.shape(self.hertz)):
            raise InputError(f"damping must be one number, or one for each of the {len(self.hertz)} modes")

    @property
    def unit_speed(self) -> Array:
        """b omega_alpha in m/s: a `speed`, such as that of flutter, times this is an airspeed."""
        return _unit_speed(self.hertz, self.twisting, self.chord)

    @classmethod
    def from_si(
        cls,
        *,
        chord: float,
        semispan: float,
        density: float,
        airspeed: float,
        mass: Any,
        inertia: Any,
        bending_stiffness: Any,
        torsion_stiffness: Any,
        static_moment: Any = 0.0,
        stores: Sequence[Mapping[str, Any]] = (),
        modes: int = 6,
        gravity: float = 0.0,
        **others: Any,
    ) -> "Beam":
        """A beam from its properties, by finite elements.

        Each property is a number, values at even steps from the root to the tip, or a JAX function of the
        fraction of the semispan.

        Args:
            chord, semispan, density, airspeed: in m, m, kg/m^3 and m/s. The chord is the mean one.
            mass: in kg/m.
            inertia, static_moment: about the elastic axis, in kg m^2/m and kg m/m, positive aft.
            bending_stiffness, torsion_stiffness: EI and GJ, in N m^2.
            stores: point masses. Each has a `mass`, a `position` as a fraction of the semispan (1), an
                `offset` behind the axis in m (0), and an `inertia` about its own centre (0).
            modes: how many of the lowest to keep.
            gravity: in m/s^2. 9.81 gives a level wing its weight.
            **others: `damping`, `initial_pitch` and `initial_plunge`.
        """
        if not (isinstance(modes, int | np.integer) and 1 <= modes <= MAX_MODES):
            raise InputError(f"modes must be a whole number from 1 to {MAX_MODES}, not {modes}")
        sizes = _sizes(chord, semispan, density, airspeed, gravity)
        bending = at_stations("bending_stiffness", bending_stiffness)
        torsion = at_stations("torsion_stiffness", torsion_stiffness)
        per_metre = mass_per_metre(mass, static_moment, inertia)
        return cls(**_of_elements(sizes, per_metre, store_rows(stores), bending, torsion, modes), **others)

    @classmethod
    def from_modes(
        cls,
        *,
        chord: float,
        semispan: float,
        density: float,
        airspeed: float,
        mass: Any,
        inertia: Any,
        stations: ArrayLike,
        bending: ArrayLike,
        twist: ArrayLike,
        hertz: ArrayLike,
        modal_masses: ArrayLike | None = None,
        static_moment: Any = 0.0,
        stores: Sequence[Mapping[str, Any]] = (),
        gravity: float = 0.0,
        **others: Any,
    ) -> "Beam":
        """A beam from modes that were computed or measured elsewhere. They may have any scale.

        They are those of the wing without its `stores`, which are then added to it.

        Args:
            chord, semispan, density, airspeed, gravity: as for `from_si`.
            mass, inertia, static_moment, stores: likewise.
            stations: where the shapes are given, as rising fractions of the semispan up to 1.
            bending, twist: a row for each mode, in m up and in radians nose-up, at the elastic axis.
            hertz: the frequency of each mode.
            modal_masses: their generalised masses in that scale. None finds them from the mass and inertia.
            **others: `damping`, `initial_pitch` and `initial_plunge`.
        """
        hertz, stations = jnp.atleast_1d(as_float(hertz)), np.asarray(stations, float)
        require_positive(hertz=hertz, modal_masses=modal_masses)
        if not (stations[0] >= 0 and abs(stations[-1] - 1) < 0.02):
            raise InputError(
                f"the modes cover {stations[0]:g} to {stations[-1]:g} of the semispan, not 0 to 1"
            )
        shapes = Shapes(*(resampled(stations, shape, len(hertz)) for shape in (bending, twist)))
        sizes = _sizes(chord, semispan, density, airspeed, gravity)
        per_metre = mass_per_metre(mass, static_moment, inertia)
        clean, masses = (Masses.of(sizes[1], per_metre, rows) for rows in ([], store_rows(stores)))
        matrix = clean.between(shapes, shapes)
        if known(matrix):
            check_orthogonal(np.asarray(matrix))
        modal = jnp.diag(matrix) if modal_masses is None else as_float(modal_masses)
        if known(modal, matrix) and np.any(np.abs(np.log(modal / jnp.diag(matrix))) > np.log(2)):
            Input.MODAL_MASS.warn()
        if stores:
            mixture, loaded = with_more_mass(modal, hertz, masses.between(shapes, shapes) - matrix)
            if np.shape(others.get("damping", 0)) == hertz.shape:
                others["damping"] = mixture**2 @ (as_float(others["damping"]) * hertz * modal) / loaded
            shapes, hertz, modal = Shapes(*(mixture @ shape for shape in shapes)), loaded, 0 * modal + 1
        order = jnp.argsort(hertz)
        if np.shape(others.get("damping", 0)) == hertz.shape:
            others["damping"] = as_float(others["damping"])[order]
        shapes = Shapes(*(shape[order] for shape in shapes))
        return cls(**_scaled(sizes, masses, shapes, hertz[order], modal[order]), **others)


def first_torsion(twisting: Array) -> Array:
    """The index of the lowest mode that is mostly twist or, if there is none, of that with the most."""
    return jnp.argmax(jnp.minimum(twisting, 0.5), axis=-1)


def _unit_speed(hertz: Array, twisting: Array, chord: Array) -> Array:
    """The arguments may have a first axis over the cases of a sweep."""
    is_first = np.arange(hertz.shape[-1]) == first_torsion(twisting)[..., None]
    return np.pi * chord * jnp.sum(is_first * hertz, axis=-1)


def _sizes(chord: Any, semispan: Any, density: Any, airspeed: Any, gravity: Any) -> tuple[Array, ...]:
    require_positive(chord=chord, semispan=semispan, density=density, airspeed=airspeed)
    warn_if_compressible(airspeed, density)
    return tuple(map(as_float, (chord, semispan, density, airspeed, gravity)))


@functools.partial(jax.jit, static_argnames="count")
def _of_elements(
    sizes: tuple, per_metre: list, stores: list, bending: Array, torsion: Array, count: int
) -> dict:
    masses = Masses.of(sizes[1], per_metre, stores)
    shapes, frequencies = natural_modes(sizes[1], masses, bending, torsion, count)
    return _scaled(sizes, masses, shapes, frequencies / (2 * np.pi), jnp.diag(masses.between(shapes, shapes)))


@jax.jit
def _scaled(sizes: tuple, masses: Masses, shapes: Shapes, hertz: Array, modal: Array) -> dict[str, Any]:
    """The fields of a `Beam`, from modes in SI units."""
    chord, semispan, density, airspeed, gravity = sizes
    both = jnp.hstack([shapes.bending / chord, shapes.twist])
    largest = jnp.take_along_axis(both, jnp.argmax(jnp.abs(both), axis=1, keepdims=True), axis=1)
    bending, twist = (shape / largest for shape in shapes)

    # Plunge by a chord, and pitch and roll by a radian.
    one, zero = np.ones_like(STATIONS), np.zeros_like(STATIONS)
    rigid = Shapes(jnp.stack([chord * one, zero, semispan * STATIONS]), jnp.stack([zero, one, zero]))
    moving = Shapes(jnp.vstack([bending, rigid.bending[:2]]), jnp.vstack([twist, rigid.twist[:2]]))
    alone = Shapes(bending, 0 * twist), Shapes(0 * bending, twist)
    in_bending, in_twist = (jnp.diag(masses.between(part, part)) for part in alone)
    twisting = in_twist / (in_bending + in_twist)
    unit_mass = density * chord**4 * semispan / 2
    return {
        "shapes": SpanModes(bending / chord, twist),
        "hertz": hertz,
        "twisting": twisting,
        "masses": modal / largest[:, 0] ** 2 / unit_mass,
        "inertia": masses.between(rigid, moving) / unit_mass,
        "chord": chord,
        "semispan": semispan,
        "speed": airspeed / _unit_speed(hertz, twisting, chord),
        "gravity": gravity * chord / 2 / _unit_speed(hertz, twisting, chord) ** 2,
    }
