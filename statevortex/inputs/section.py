"""The parameters of a run."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike, PyTree

from ..common import InputError, known, require_positive, require_within
from ..common.fields import Number, number, replace
from .closures.lesp import estimated_lesp
from .geometry.airfoil import Airfoil, with_outline
from .geometry.shapes import Flap, SpanModes, as_shapes
from .geometry.wing import Wing
from .motion.freedoms import MODES, sections_of
from .motion.motion import Motion, signals_of
from .motion.pose import Coordinate, Pose
from .motion.signals import Constant
from .onset.frozen_field import Gust
from .onset.vortices import Vortices
from .polars.polar import Polar
from .polars.stall import StallConstants


def _plain_airfoil(airfoil: Any) -> Airfoil:
    if not isinstance(airfoil, Airfoil):
        airfoil = Airfoil.named(airfoil) if isinstance(airfoil, str) else Airfoil.from_points(airfoil)
    return with_outline(airfoil)


def _neighbours(bodies: Any) -> "tuple[Neighbour, ...] | None":
    bodies = (bodies,) if isinstance(bodies, Neighbour) else tuple(bodies or ())
    if not all(isinstance(body, Neighbour) for body in bodies):
        raise InputError("each of bodies must be a Neighbour, which places a Section")
    return bodies or None


class Section(eqx.Module):
    """What is flown and through what: the `p` of every aerodynamic model, a pytree of arrays.

    Attributes:
        airfoil: an `Airfoil`, a name for `Airfoil.named`, or points for `Airfoil.from_points`.
        pivot: the pitch axis, as a fraction of the (root) chord behind the leading edge.
        lesp_crit: the critical leading-edge suction parameter, 0 for a sharp edge. With None the flow
            stays attached. "estimate" takes it, once and for all, from the nose and `reynolds`, for a
            model with `closures`.
        motion: prescribed pitch, plunge and speed.
        moment_about: the axis of `cm`, measured like `pivot`.
        gust: a gust, or None.
        vortices: external vortices, or None.
        wing: the planform, read by wing models only.
        structure: the parameters of the structure in a `Coupled` model.
        reynolds: the Reynolds number on the reference chord and speed. With None there is no friction.
        polar: the static polar, which then stands for the camber and the friction as well.
        stall: the constants of separation and reattachment. A polar brings the defaults.
        hinge: that of a trailing-edge flap, as a fraction of the chord. With None there is no flap.
        shapes: by name, further shapes into which the camber line bends. Each is a JAX function from the
            fraction of the chord to the rise of the line, in chords, for a unit amplitude.
        ground: the height of the pivot's rest position above a level ground, or None.
        bodies: a `Neighbour` for each further section in the same stream.
        controller: the parameters of the controller in a `Coupled` model.
    """

    airfoil: Airfoil = eqx.field(default_factory=Airfoil, converter=_plain_airfoil)
    pivot: Number = number(default=0.25)
    lesp_crit: Number | None = number(default=None)
    motion: Motion = eqx.field(default_factory=Motion)
    moment_about: Number = number(default=0.25)
    gust: Gust | None = None
    vortices: Vortices | None = None
    wing: Wing | None = None
    structure: PyTree = None
    reynolds: Number | None = number(default=None)
    polar: Polar | None = None
    stall: StallConstants | None = None
    hinge: Number | None = number(default=None)
    shapes: Any = eqx.field(default=None, converter=as_shapes)
    ground: Number | None = number(default=None)
    bodies: Any = eqx.field(default=None, converter=_neighbours)
    controller: PyTree = None

    def __post_init__(self) -> None:
        if self.polar is not None and self.stall is None:
            self.stall = StallConstants()
        if isinstance(self.lesp_crit, str) and self.lesp_crit == "estimate":
            self.airfoil = _plain_airfoil(self.airfoil)
            self.lesp_crit = estimated_lesp(self.airfoil, self.reynolds, self.stall is not None)

    def __check_init__(self) -> None:
        require_positive(reynolds=self.reynolds, ground=self.ground)
        require_within(0, np.inf, lesp_crit=self.lesp_crit)
        hinge = np.asarray(self.hinge if self.hinge is not None and known(self.hinge) else 0)
        if not np.all((hinge >= 0) & (hinge < 1)):
            raise InputError(f"hinge must lie on the chord, from 0 to below 1, not {hinge}")

    @property
    def camber(self) -> Airfoil:
        """The camber line that is flown: flat with a polar, which holds the effect of the real one."""
        return self.airfoil if self.polar is None else Airfoil()

    @property
    def stall_constants(self) -> StallConstants:
        """`stall`, or the defaults."""
        return StallConstants() if self.stall is None else self.stall

    @property
    def planform(self) -> Wing:
        """The wing, for a model that cannot do without one."""
        if self.wing is None:
            raise InputError("a wing model needs a planform: give the Section a Wing")
        return self.wing

    @property
    def all_shapes(self) -> dict[str, Any]:
        """The flap and the other shapes, by name."""
        return ({} if self.hinge is None else {"flap": Flap(self.hinge)}) | (self.shapes or {})

    @property
    def chord_shapes(self) -> dict[str, Any]:
        """Those that bend the camber line."""
        return {name: shape for name, shape in self.all_shapes.items() if name != MODES}

    @property
    def span_modes(self) -> SpanModes | None:
        """Those of a flexible wing, which its structure supplies."""
        return self.all_shapes.get(MODES)

    @property
    def ground_z(self) -> Number | None:
        """The level of the ground in the stream's axes, whose origin is at the height of the pivot's rest."""
        return None if self.ground is None else -self.ground

    @property
    def surrounded(self) -> bool:
        """Whether the ground or another body is there."""
        return self.ground is not None or self.bodies is not None

    @property
    def elastic(self) -> bool:
        """Whether any body has a structure."""
        return any(section.structure is not None for section in sections_of(self))

    @property
    def separates(self) -> bool:
        """Whether the flow may leave any body ahead of its trailing edge."""
        return any(each.lesp_crit is not None or each.polar is not None for each in sections_of(self))

    @property
    def sections(self) -> "list[Section]":
        """That of each body, with the gust and the viscosity that they share."""
        first, *others = sections_of(self)
        for i, other in enumerate(others):
            reynolds = self.reynolds if other.reynolds is None else other.reynolds
            others[i] = replace(other, gust=self.gust, reynolds=reynolds)
        return [first, *others]

    @property
    def signals(self) -> list:
        """Every prescribed function of time, of every body."""
        return [signal for section in sections_of(self) for signal in signals_of(section.motion).values()]

    def pose(self, t: ArrayLike) -> Pose:
        """That of the motion, with an amplitude of zero for each shape that it leaves alone."""
        pose, resting = self.motion.pose(t), {}
        for name, shape in self.all_shapes.items():
            if name not in pose.shapes:
                zero = jnp.zeros(len(shape.bending) if name == MODES else ())
                resting[name] = Coordinate(zero, zero, zero)
        return replace(pose, shapes=pose.shapes | resting)

    def check(self, t_end: float) -> None:
        """Refuse what no aerodynamic model can run by itself."""
        for section in sections_of(self):
            section.motion.check(t_end)
            for name in getattr(section.motion, "bending", {}).keys() - section.all_shapes.keys():
                remedy = "give section.hinge" if name == "flap" else "add it to Section.shapes"
                raise InputError(f"the motion moves a {name} that the section does not have: {remedy}")
        if self.elastic or self.controller is not None:
            part = "structure" if self.elastic else "controller"
            raise InputError(f"the parameters hold a {part}, but the model is not Coupled to one")


class Neighbour(eqx.Module):
    """A further section in the same stream, for `Section.bodies`. Its loads are on its own chord.

    Attributes:
        section: its airfoil, pivot, critical LESP, flap, motion and structure. The motion is in the first
            body's chords and time, and the structure in its own.
        x, z: the rest position of its leading edge, behind and above that of the first body.
        chord: its length, over the first body's.
    """

    section: Section = eqx.field(default_factory=Section)
    x: Number = number(default=0.0)
    z: Number = number(default=0.0)
    chord: Number = number(default=1.0)

    def __check_init__(self) -> None:
        require_positive(chord=self.chord)
        for name in ("gust", "vortices", "wing", "ground", "bodies", "controller"):
            if getattr(self.section, name) is not None:
                raise InputError(f"{name} belongs to the first section, and not to a further body")
        speed = self.section.motion.speed
        if not isinstance(speed, Constant) or (known(speed) and np.any(np.asarray(speed.value) != 1)):
            raise InputError("all bodies fly in one stream, so only the first may have a speed")
