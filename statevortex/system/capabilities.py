"""What an aerodynamic model takes and gives. Each declares it once, and every refusal follows from that."""

import dataclasses
import enum
from collections.abc import Mapping

import numpy as np

from ..common import Input, InputError, known
from ..common.fields import as_plain
from ..inputs.geometry.wing import Wing
from ..inputs.section import Section

WITH_VORTICES = "try a smaller dt or a larger core"


class Takes(enum.Enum):
    """What a case may ask of a model, beyond a motion, a gust, springs and a controller, which all take."""

    FLAP = "a flap or other shape"
    GROUND = "the ground"
    BODIES = "further bodies"
    VORTICES = "external vortices"
    GROUNDED_VORTICES = "external vortices with the ground"
    BEAM = "a beam"
    WING = "a wing"
    SWEEP = "sweep, dihedral, a stroke or an elevation"
    POLAR = "a polar"
    STALL = "[stall]"
    CRITICAL_LESP = "lesp_crit"


class Gives(enum.Enum):
    """What a model may offer, beyond the lift, the drag, the moment, the power and the LESP."""

    LINEAR_FORM = "a linear form that needs no fit"
    SECTION_FORCES = "the normal and chordwise forces"
    CHORD_LOADS = "the load along the chord"
    SURFACE_LOADS = "the pressure and friction on the surface"
    PLANE_WAKE = "a two-dimensional wake"
    VORTICES = "the bound and free vortices of a section"
    FLOW_FIELD = "a flow field"
    PARTICLE_WAKE = "a wake of particles"


@dataclasses.dataclass(frozen=True, eq=False)
class Capabilities:
    """A model takes whatever it does not list as refused, ignored or unread.

    Attributes:
        kind: the model's name in a case file. A user's own model has none.
        refuses: each reason, which goes on from "the viscous model", with what it rules out.
        ignores: likewise, what the model runs without, after a note.
        unread: what is plainly meant for other models, and is left alone without a note.
        refinement: the factor on each option of the model that makes its steps and cells half as large.
        remedy: what to try when a run stops being finite.
    """

    kind: str = ""
    gives: tuple[Gives, ...] = ()
    refuses: Mapping[str, tuple[Takes, ...]] = dataclasses.field(default_factory=dict)
    ignores: Mapping[str, tuple[Takes, ...]] = dataclasses.field(default_factory=dict)
    unread: tuple[Takes, ...] = ()
    refinement: tuple[tuple[str, float], ...] = (("dt", 0.5),)
    remedy: str = "try a smaller dt"

    def __post_init__(self) -> None:
        if self.kind:
            _DECLARED.setdefault(self.kind, self)

    def has(self, feature: Takes | Gives) -> bool:
        """Whether the model gives a feature, or takes it and acts on it."""
        if isinstance(feature, Gives):
            return feature in self.gives
        return not any(
            feature in group for group in (*self.refuses.values(), *self.ignores.values(), self.unread)
        )

    def require(self, feature: Gives, user: str) -> None:
        """Refuse a `user`, such as a flag or a study, that needs what the model does not give."""
        if not self.has(feature):
            raise InputError(f"{user} needs {feature.value}: use {models_with(feature)}")

    def admit(self, p: Section, t_end: float) -> Section:
        """Refuse or note what the model cannot take. Gives `p` in NumPy arrays, for further checks."""
        p = as_plain(p)
        p.check(t_end)
        asked = _asked_by(p, spans=self.has(Takes.WING))
        for reason, group in self.refuses.items():
            for feature in (feature for feature in group if feature in asked):
                others = models_with(feature, _asked_by(p, spans=p.wing is not None))
                remedy = f"use {others}" if others else "no model takes all that this case has"
                raise InputError(
                    f"the {self.kind} model {reason}, so it cannot take {feature.value}: {remedy}"
                )
        for reason, group in self.ignores.items():
            for feature in (feature for feature in group if feature in asked):
                Input.FEATURE_IGNORED.warn(model=self.kind, reason=reason, feature=feature.value)
        return p


_DECLARED: dict[str, Capabilities] = {}


def models_with(feature: Takes | Gives, asked: frozenset[Takes] = frozenset()) -> str:
    """The names of the models that have a feature, and refuse nothing else that is `asked`."""
    able = (each for each in _DECLARED.values() if each.has(feature))
    names = sorted(each.kind for each in able if all(map(asked.isdisjoint, each.refuses.values())))
    return " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _is_swept(wing: Wing) -> bool:
    """A traced dihedral is taken as none, since under `vmap` every wing has one."""
    swept = wing.sweep is not None and (not known(wing.sweep) or np.any(wing.sweep))
    return bool(swept or wing.swings or (known(wing.dihedral) and np.any(wing.dihedral)))


def _asked_by(p: Section, spans: bool) -> frozenset[Takes]:
    """A planform matters to a model that `spans` a wing, and to any model on a beam."""
    asked = {
        Takes.FLAP: bool(p.chord_shapes),
        Takes.GROUND: p.ground is not None,
        Takes.BODIES: p.bodies is not None,
        Takes.VORTICES: p.vortices is not None,
        Takes.GROUNDED_VORTICES: p.vortices is not None and p.ground is not None,
        Takes.BEAM: p.span_modes is not None,
        Takes.WING: p.wing is not None,
        Takes.SWEEP: (spans or p.span_modes is not None) and _is_swept(p.planform),
        Takes.POLAR: p.polar is not None,
        Takes.STALL: p.stall is not None and p.polar is None,
        Takes.CRITICAL_LESP: p.lesp_crit is not None,
    }
    return frozenset(feature for feature in asked if asked[feature])
