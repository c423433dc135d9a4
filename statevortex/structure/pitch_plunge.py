"""The typical section: a rigid body on a pitch spring and a plunge spring, and its flap on a third."""

from collections.abc import Mapping
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from ..common import InputError, is_traced, known, require_choice
from ..common.fields import Number, as_plain
from ..inputs.motion.pose import STEADY, Pose
from ..inputs.section import Section
from ..kernels.small_solve import solve
from ..system.model import Outputs
from ..system.structure import NO_LOADS, Loads, Structure
from .matrices import Matrix, Vector, hinge_arm, mass_matrix, modal_damper, springs_of
from .springs import Spring
from .typical_section import TypicalSection

# Heun's method gains (omega dt)^3 / 8 of damping ratio: 0.3% here.
_MOST_RADIANS_PER_STEP = 0.3
_LOCKED = {None: None, "pitch": "alpha", "plunge": "h"}


class Deflection(NamedTuple):
    alpha: Array
    h: Array
    alpha_dot: Array
    h_dot: Array


class DeflectionWithFlap(NamedTuple):
    alpha: Array
    h: Array
    alpha_dot: Array
    h_dot: Array
    flap: Array
    flap_dot: Array


State = Deflection | DeflectionWithFlap


class _Balance(NamedTuple):
    """Lagrange's equations at one instant, over the section's mass.

    Attributes:
        unbalanced: the loads, less what it takes to carry the mass along with the prescribed motion.
        damped, restored: the forces of the dampers and of the springs.
    """

    mass: Matrix
    unbalanced: Vector
    damped: Vector
    restored: Vector


class PitchPlunge(Structure):
    """Lagrange's equations of the typical section, whose parameters are a `TypicalSection`.

    With h up, in chords and time t U / c, and without a flap, they are

        H'' - e (cos(A) A'' - sin(A) A'^2) + 2 zeta_h w_h h' + w_h^2 F(h)                     = cl / 2m
        r^2 (A'' + 2 zeta_a w_a alpha' + w_a^2 M(alpha)) - e (cos(A) H'' - sin(A) speed') = cm / 2m

    where m = pi mass_ratio / 4, e = x_alpha / 2, r = r_alpha / 2 and w_a = 2 / speed. The springs stand on
    the prescribed motion: alpha and h are their deflections, and A and H those plus that motion. A flap adds
    Theodorsen's third row, which takes small angles. Weight acts as an upward acceleration of that motion.

    Attributes:
        linearised: take cos(A) = 1 and sin(A) = A, and drop the centripetal term.
        lock: "pitch" or "plunge" holds that deflection at its initial value.
        start: measure the initial deflections from the "unloaded" springs, or from the static "equilibrium".
            The latter starts the flow steady.
    """

    linearised: bool = eqx.field(default=False, static=True)
    lock: str | None = eqx.field(default=None, static=True)
    start: str = eqx.field(default="unloaded", static=True, kw_only=True)

    def __check_init__(self) -> None:
        require_choice("lock", self.lock, None, "pitch", "plunge")
        require_choice("start", self.start, "unloaded", "equilibrium")

    @property
    def starts_at_equilibrium(self) -> bool:
        return self.start == "equilibrium"

    def rests_undeflected(self, p: TypicalSection) -> bool:
        laws = (law for law in (p.pitch_spring, p.plunge_spring, p.flap_spring) if law is not None)
        slack = all(type(law) is Spring and not law.may_be_preloaded for law in laws)
        weightless = known(p.gravity) and not np.asarray(p.gravity).any()
        return type(self) is PitchPlunge and self.lock is None and slack and weightless

    def _free(self, p: TypicalSection) -> list[str]:
        return [name for name in springs_of(p) if name != _LOCKED[self.lock]]

    def init(self, p: TypicalSection, t_end: float) -> State:
        rates = p.initial_pitch_rate * (self.lock != "pitch"), p.initial_plunge_rate * (self.lock != "plunge")
        rigid = Deflection(p.initial_pitch, p.initial_plunge, *rates)
        if p.flap_frequency_ratio is None:
            return rigid
        return DeflectionWithFlap(*rigid, p.initial_flap, p.initial_flap_rate)

    def _balance(
        self, u: State, p: TypicalSection, loads: Loads, drive: Pose, ch: Number, section: Section | None
    ) -> _Balance:
        angle, offset = u.alpha + drive.alpha, p.x_alpha / 2
        if self.linearised:
            behind, below, swing = offset, offset * angle, 0 * angle
        else:
            behind, below = offset * jnp.cos(angle), offset * jnp.sin(angle)
            swing = (u.alpha_dot + drive.alpha_dot) ** 2
        springs, mass = springs_of(p), mass_matrix(p, behind, hinge_arm(p, section))

        twice_mass = jnp.pi * p.mass_ratio / 2
        applied: Vector = {
            "h": loads.cl / twice_mass - below * swing,
            "alpha": loads.cm / twice_mass - below * drive.speed_dot,
            "flap": ch / twice_mass,
        }
        driven = {name: each.acceleration for name, each in drive.coordinates().items() if name in mass}
        driven["h"] += 2 * p.gravity / p.speed**2
        unbalanced = {i: applied[i] - sum(mass[i][j] * a for j, a in driven.items()) for i in mass}
        damped, restored = {}, {}
        for name, (frequency, damping, law) in springs.items():
            damped[name] = mass[name][name] * 2 * damping * frequency * getattr(u, f"{name}_dot")
            restored[name] = mass[name][name] * frequency**2 * law(getattr(u, name))
        if p.modal_damping is not None:
            free = self._free(p)
            rates = jnp.stack([getattr(u, f"{name}_dot") for name in free])
            for name, force in zip(free, modal_damper(p, hinge_arm(p, section), free) @ rates, strict=True):
                damped[name] += force
        return _Balance(mass, unbalanced, damped, restored)

    def f(
        self,
        u: State,
        p: TypicalSection,
        t: ArrayLike,
        loads: Loads = NO_LOADS,
        drive: Pose = STEADY,
        forces: Vector | None = None,
        section: Section | None = None,
    ) -> State:
        balance = self._balance(u, p, loads, drive, (forces or {}).get("flap", 0.0), section)
        rates = dict.fromkeys(u._fields, jnp.zeros_like(u.alpha))
        free = self._free(p)
        net = jnp.array([balance.unbalanced[i] - balance.damped[i] - balance.restored[i] for i in free])
        mass = jnp.array([[balance.mass[i][j] for j in free] for i in free])
        for name, acceleration in zip(free, solve(mass, net), strict=True):
            rates |= {name: getattr(u, f"{name}_dot"), f"{name}_dot": acceleration}
        return type(u)(**rates)

    def pose(self, u: State, p: TypicalSection, t: ArrayLike) -> Deflection:
        return Deflection(*u[:4])

    def deformation(self, u: State, p: TypicalSection, t: ArrayLike) -> dict[str, tuple[Array, Array]]:
        return {"flap": (u.flap, u.flap_dot)} if isinstance(u, DeflectionWithFlap) else {}

    def observe(
        self,
        u: State,
        p: TypicalSection,
        t: ArrayLike,
        loads: Loads = NO_LOADS,
        drive: Pose = STEADY,
        outputs: Mapping[str, Array] | None = None,
        section: Section | None = None,
        rate: State | None = None,
    ) -> Outputs:
        """The power that the dampers take, and that the prescribed motion supplies, scaled like `power`."""
        ch = outputs["ch"] if outputs and "ch" in outputs else 0.0
        rate = rate or PitchPlunge.f(self, u, p, t, loads, drive, {"flap": ch}, section)
        balance, twice_mass = self._balance(u, p, loads, drive, ch, section), jnp.pi * p.mass_ratio / 2
        damper_power = sum(force * getattr(u, f"{name}_dot") for name, force in balance.damped.items())
        drive_power = 0.0
        for name, driven in drive.coordinates().items():
            if name in balance.mass:
                inertial = sum(balance.mass[name][j] * getattr(rate, f"{j}_dot") for j in self._free(p))
                drive_power += (inertial - balance.unbalanced[name]) * driven.rate
        return {"damper_power": twice_mass * damper_power, "drive_power": twice_mass * drive_power}

    def checked_mass(self, p: TypicalSection, section: Section | None) -> np.ndarray:
        """The mass matrix of the free coordinates, for plain numbers, which may be arrays over many cases."""
        p, arm = as_plain((p, hinge_arm(p, section)))
        rows, free = mass_matrix(p, p.x_alpha / 2, arm), [n for n in springs_of(p) if n != _LOCKED[self.lock]]
        entries = np.stack(np.broadcast_arrays(*(rows[i][j] for i in free for j in free)), axis=-1)
        mass = entries.reshape(*entries.shape[:-1], len(free), len(free))
        if np.min(np.linalg.eigvalsh(mass)) <= 0:
            raise InputError("no real section has this flap's static moment with these inertias: check them")
        return mass

    def check(self, p: TypicalSection, dt: float, section: Section | None = None) -> None:
        arm, sprung_flap = hinge_arm(p, section), p.flap_frequency_ratio is not None
        modes = 2 + sprung_flap - (self.lock is not None)
        if p.modal_damping is not None and np.shape(p.modal_damping) not in ((), (modes,)):
            raise InputError(f"modal_damping must be one number, or one for each of the {modes} modes")
        if is_traced((p, arm, dt)):
            return
        p = as_plain(p)
        springs = {name: spring[0] for name, spring in springs_of(p).items() if name != _LOCKED[self.lock]}
        fastest = max(np.max(frequency) for frequency in springs.values())
        if sprung_flap:
            mass = self.checked_mass(p, section)
            stiffness = np.diag(np.diag(mass) * np.array(list(springs.values())) ** 2)
            fastest = np.sqrt(np.linalg.eigvals(np.linalg.solve(mass, stiffness)).real.max())
        if fastest * dt > _MOST_RADIANS_PER_STEP:
            raise InputError(
                f"dt = {dt:g} cannot follow the springs at this structure speed: "
                f"use dt = {_MOST_RADIANS_PER_STEP / fastest:.2g} or less"
            )
