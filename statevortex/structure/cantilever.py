"""A flexible wing as a structure: each mode of its beam is an oscillator."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ..common import InputError, Range, is_traced, require_choice
from ..inputs.motion.freedoms import MODES
from ..inputs.motion.pose import STEADY, Pose
from ..inputs.section import Section
from ..system.model import Histories, Outputs
from ..system.structure import NO_LOADS, Loads, Structure
from .beam import Beam, first_torsion

# Beyond this share of the semispan the tip draws in, and the lift tilts, by more than a linear beam knows.
_MOST_DEFLECTION = 0.15


class ModalState(NamedTuple):
    amplitude: Float[Array, " modes"]
    rate: Float[Array, " modes"]


def _frequencies(p: Beam) -> Float[Array, " modes"]:
    """In radians per unit of t U / c."""
    return 2 / p.speed * p.hertz / p.hertz[first_torsion(p.twisting)]


def _rising(p: Beam, drive: Pose) -> Array:
    """The upward acceleration of the root, with that which stands for the weight."""
    return drive.h_ddot + 2 * p.gravity / p.speed**2


class Cantilever(Structure):
    """A wing clamped at its root, whose parameters are a `Beam`. Both halves bend alike.

    The root follows the prescribed motion, which shakes the wing. Each mode obeys
    m (q'' + 2 zeta w q' + w^2 q) = Q, where Q is the work of the air on its shape. The outputs `alpha` and
    `h` are those of the tip. The default solver damps modes that are too quick for a step, and keeps their
    static deflection.

    Attributes:
        start: measure the initial deflections from the "unloaded" beam, or from the static "equilibrium".
            The latter starts the flow steady.
    """

    is_stiff: ClassVar[bool] = True
    start: str = eqx.field(default="unloaded", static=True, kw_only=True)

    def __check_init__(self) -> None:
        require_choice("start", self.start, "unloaded", "equilibrium")

    @property
    def starts_at_equilibrium(self) -> bool:
        return self.start == "equilibrium"

    def init(self, p: Beam, t_end: float) -> ModalState:
        def only(mode: Array, shapes: Array, size: Array) -> Array:
            """The amplitudes with which one mode takes its largest value to `size`."""
            shape = jnp.asarray(shapes)[mode]
            peak = shape[jnp.argmax(jnp.abs(shape))]
            has_any = jnp.abs(peak) > 1e-6
            return (np.arange(len(shapes)) == mode) * has_any * size / jnp.where(has_any, peak, 1)

        twisted = only(first_torsion(p.twisting), p.shapes.twist, p.initial_pitch)
        bent = only(first_torsion(1 - p.twisting), p.shapes.bending, p.initial_plunge)
        return ModalState(twisted + bent, 0 * bent)

    def f(
        self,
        u: ModalState,
        p: Beam,
        t: ArrayLike,
        loads: Loads = NO_LOADS,
        drive: Pose = STEADY,
        forces: Mapping[str, Array] | None = None,
    ) -> ModalState:
        frequency = _frequencies(p)
        with_plunge, with_pitch, _ = p.inertia[:, :-2]
        shaking = with_plunge * _rising(p, drive) + with_pitch * drive.alpha_ddot
        restoring = frequency * (2 * p.damping * u.rate + frequency * u.amplitude)
        return ModalState(u.rate, ((forces[MODES] if forces else 0) - shaking) / p.masses - restoring)

    def deformation(self, u: ModalState, p: Beam, t: ArrayLike) -> dict[str, tuple[Array, Array]]:
        return {MODES: (u.amplitude, u.rate)}

    def sensed_outputs(self, u: ModalState, p: Beam, outputs: Mapping[str, Array]) -> Outputs:
        deflection, rising = jnp.stack(u) @ p.shapes.bending[:, -1]
        twist, turning = jnp.stack(u) @ p.shapes.twist[:, -1]
        elastic = {"alpha": twist, "alpha_dot": turning, "h": deflection, "h_dot": rising}
        tip = {name: outputs[name] + part for name, part in elastic.items()}
        return tip | {"tip_deflection": deflection, "tip_twist": twist}

    def observe(
        self,
        u: ModalState,
        p: Beam,
        t: ArrayLike,
        drive: Pose = STEADY,
        forces: Mapping[str, Array] | None = None,
        outputs: Mapping[str, Array] | None = None,
        rate: ModalState | None = None,
    ) -> Outputs:
        """The root's loads are those of the air less those of inertia, which few modes already give well."""
        damper_power = jnp.sum(2 * p.damping * _frequencies(p) * p.masses * u.rate**2)
        seen = self.sensed_outputs(u, p, drive.outputs()) | {"damper_power": damper_power}
        if outputs is None or "bending" not in outputs:
            return seen
        modal = (rate or Cantilever.f(self, u, p, t, drive=drive, forces=forces)).rate
        _, pitching, rolling = p.inertia @ jnp.append(modal, jnp.stack([_rising(p, drive), drive.alpha_ddot]))
        # The coefficients are on the area of both halves.
        return seen | {
            "root_bending": outputs["bending"] - rolling / 2,
            "root_torque": (outputs["cm"] - pitching) / 2,
        }

    def own_shapes(self, p: Beam) -> dict[str, Any]:
        if not isinstance(p, Beam):
            raise InputError(f"a Cantilever needs a Beam in Section.structure, not {type(p).__name__}")
        return {MODES: p.shapes}

    def solve_stiff(self, rate: ModalState, p: Beam, step: ArrayLike) -> ModalState:
        frequency = _frequencies(p)
        stiffness, damping = step * frequency**2, 2 * step * p.damping * frequency
        acceleration = (rate.rate - stiffness * rate.amplitude) / (1 + damping + step * stiffness)
        return ModalState(rate.amplitude + step * acceleration, acceleration)

    def check(self, p: Beam, dt: float, section: Section | None = None) -> None:
        if section is None:
            return
        wing = section.planform
        if wing.swings:
            raise InputError("the beam does not feel a stroke or an elevation: leave out one of the two")
        if is_traced((p, wing)):
            return
        if wing.sweep is not None and np.any(np.asarray(wing.sweep) != 0):
            raise InputError("the beam lies square to the stream, so its wing cannot have sweep")
        needed = 2 * float(p.semispan) / float(p.chord)
        if abs(float(wing.aspect_ratio) / needed - 1) > 1e-3:
            raise InputError(f"a beam of this chord and semispan needs a wing of aspect ratio {needed:.6g}")
        if np.asarray(p.twisting).max() < 0.3:
            Range.NO_TORSION.warn(count=len(p.hertz))

    def range_notes(self, p: Beam, histories: Histories) -> Iterator[str]:
        if "tip_deflection" not in histories:
            return
        share = np.max(np.abs(histories["tip_deflection"])) * float(p.chord) / float(p.semispan)
        if share > _MOST_DEFLECTION:
            yield Range.LARGE_BENDING.note(share=share, most=_MOST_DEFLECTION)
