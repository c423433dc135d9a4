"""The parameters of the typical section."""

import math
from typing import Any

import equinox as eqx
import numpy as np

from ..common import InputError, known, require_positive, require_within
from ..common.fields import Number, as_float, derived, number
from ..inputs.air import warn_if_compressible
from ..inputs.motion.signals import as_signal, as_signals
from .springs import Restoring, Spring


class TypicalSection(eqx.Module):
    """The parameters of `PitchPlunge`, in the classical form with b the semichord.

    The elastic axis is the `pivot` of the `Section`.

    Attributes:
        mass_ratio: m / (pi rho b^2), per unit span.
        x_alpha: the centre of mass behind the elastic axis, in semichords.
        r_alpha: the radius of gyration about the elastic axis, in semichords.
        frequency_ratio: omega_h / omega_alpha.
        speed: U / (b omega_alpha).
        damping_pitch, damping_plunge: fractions of critical damping.
        pitch_spring, plunge_spring: a `Spring` or any JAX function, of radians and of chords.
        initial_pitch, initial_plunge: the deflections at t = 0, in radians and chords.
        initial_pitch_rate, initial_plunge_rate: their rates per unit of t U / c.
        x_flap: the flap's static moment about its hinge over m b, with m the mass of the whole section.
        r_flap: the root of its inertia about the hinge over m b^2.
        flap_frequency_ratio: omega_flap / omega_alpha. With None the flap is not on a spring.
        damping_flap, flap_spring, initial_flap, initial_flap_rate: as for pitch. None is a linear spring.
        modal_damping: the fraction of critical damping of all the modes in a vacuum, or of each from the
            lowest. It adds to the dampers.
        gravity: g / (b omega_alpha^2), which gives the section its weight.
    """

    mass_ratio: Number = number(default=20.0)
    x_alpha: Number = number(default=0.1)
    r_alpha: Number = number(default=0.49)
    frequency_ratio: Number = number(default=0.4)
    speed: Number = number(default=2.0)
    damping_pitch: Number = number(default=0.0)
    damping_plunge: Number = number(default=0.0)
    pitch_spring: Restoring = eqx.field(default_factory=Spring, converter=as_signal)
    plunge_spring: Restoring = eqx.field(default_factory=Spring, converter=as_signal)
    initial_pitch: Number = number(default=math.radians(1))
    initial_plunge: Number = number(default=0.0)
    initial_pitch_rate: Number = number(default=0.0)
    initial_plunge_rate: Number = number(default=0.0)
    x_flap: Number = number(default=0.0)
    r_flap: Number = number(default=0.0)
    flap_frequency_ratio: Number | None = number(default=None)
    damping_flap: Number = number(default=0.0)
    flap_spring: Any = eqx.field(default=None, converter=as_signals)
    initial_flap: Number = number(default=0.0)
    initial_flap_rate: Number = number(default=0.0)
    modal_damping: Number | None = number(single=False, default=None, kw_only=True)
    gravity: Number = number(default=0.0, kw_only=True)
    _unit_speed: Number = derived()
    _chord: Number = derived()

    def __check_init__(self) -> None:
        require_positive(mass_ratio=self.mass_ratio, r_alpha=self.r_alpha, speed=self.speed)
        if known(self.x_alpha, self.r_alpha) and np.any(np.abs(self.x_alpha) >= np.asarray(self.r_alpha)):
            raise InputError(
                "r_alpha must exceed |x_alpha|, or the inertia about the centre of mass is negative"
            )
        if self.flap_frequency_ratio is not None:
            require_positive(r_flap=self.r_flap)

    @property
    def unit_speed(self) -> Number | None:
        """b omega_alpha in m/s, for a section that was made by `from_si`. Otherwise it is None."""
        return self._unit_speed

    @property
    def chord(self) -> Number | None:
        """The chord in metres, for a section that was made by `from_si`. Otherwise it is None."""
        return self._chord

    @classmethod
    def from_si(
        cls,
        *,
        chord: float,
        span: float,
        density: float,
        airspeed: float,
        mass: float,
        inertia: float,
        pitch_stiffness: float,
        plunge_stiffness: float,
        static_moment: float = 0.0,
        pitch_damper: float = 0.0,
        plunge_damper: float = 0.0,
        flap_inertia: float = 0.0,
        flap_static_moment: float = 0.0,
        flap_stiffness: float | None = None,
        flap_damper: float = 0.0,
        gravity: float = 0.0,
        **others: Any,
    ) -> "TypicalSection":
        """The section of a rig, from SI values for its whole span.

        Args:
            chord, span, density, airspeed: in m, m, kg/m^3 and m/s.
            mass: all that plunges, in kg.
            inertia, static_moment: about the elastic axis, in kg m^2 and kg m, positive aft.
            pitch_stiffness, plunge_stiffness: in N m/rad and N/m.
            pitch_damper, plunge_damper: in N m s/rad and N s/m.
            flap_inertia, flap_static_moment, flap_stiffness, flap_damper: the same for a flap, about its
                hinge. The other values include it. With no stiffness it is not on a spring.
            gravity: in m/s^2. 9.81 gives a level section its weight, and 0 suits one that stands upright.
            **others: further fields of the class.
        """
        require_positive(chord=chord, span=span, density=density, airspeed=airspeed, mass=mass)
        require_positive(inertia=inertia, pitch_stiffness=pitch_stiffness, plunge_stiffness=plunge_stiffness)
        warn_if_compressible(airspeed, density)
        b = chord / 2
        omega_alpha, omega_h = (pitch_stiffness / inertia) ** 0.5, (plunge_stiffness / mass) ** 0.5
        if flap_stiffness is not None:
            require_positive(flap_inertia=flap_inertia, flap_stiffness=flap_stiffness)
            omega_flap = (flap_stiffness / flap_inertia) ** 0.5
            others["flap_frequency_ratio"] = omega_flap / omega_alpha
            others["damping_flap"] = flap_damper / (2 * flap_inertia * omega_flap)
        require_within(0, np.inf, flap_inertia=flap_inertia)
        if not known(flap_inertia) or np.any(flap_inertia):
            others["r_flap"] = (flap_inertia / mass) ** 0.5 / b
        return cls(
            x_flap=flap_static_moment / (mass * b),
            mass_ratio=mass / (math.pi * density * b**2 * span),
            x_alpha=static_moment / (mass * b),
            r_alpha=(inertia / mass) ** 0.5 / b,
            frequency_ratio=omega_h / omega_alpha,
            speed=airspeed / (b * omega_alpha),
            damping_pitch=pitch_damper / (2 * inertia * omega_alpha),
            damping_plunge=plunge_damper / (2 * mass * omega_h),
            gravity=gravity / (b * omega_alpha**2),
            _unit_speed=as_float(b * omega_alpha),
            _chord=as_float(chord),
            **others,
        )
