"""A straight wing as sections side by side, coupled by a lifting line (Faure et al. 2020)."""

from collections.abc import Iterator
from typing import Literal

import equinox as eqx

from ..common import Note, require_choice, require_within
from ..inputs.section import Section
from ..section.models import SectionModel, scheme_of
from ..span.lifting_line import lifting_line
from ..span.strip_theory import span_stations
from ..system.capabilities import WITH_VORTICES, Capabilities, Gives, Takes
from ..system.model import Histories, Outputs
from .relief import stall_notes
from .strip_assembly import StripAssembly

MAX_STRIPS = 99


class Strips(SectionModel):
    """Each strip sheds its own two-dimensional wake, and feels the others through a uniform downwash.

    The wing is symmetric, so only its right half is computed. It takes the options of `DVM` as well.

    Attributes:
        strips: how many there are over the whole span.
        section: the model of each, "dvm" or "lve".
        relief: limit the mean normal force of a strip that stays stalled to that of a real wing.
            The published scheme has none.
    """

    capabilities = Capabilities(
        "strips",
        gives=(Gives.PLANE_WAKE,),
        refuses={
            "needs one stream square to its span": (Takes.SWEEP,),
            "knows of no wing but its own": (Takes.BODIES,),
            "gives its pull on a vortex no image": (Takes.GROUNDED_VORTICES,),
        },
        remedy=WITH_VORTICES,
    )
    strips: int = eqx.field(default=9, static=True)
    section: Literal["dvm", "lve"] = eqx.field(default="dvm", static=True)
    relief: bool = eqx.field(default=True, static=True)

    def __check_init__(self) -> None:
        require_choice("section", self.section, "dvm", "lve")
        require_within(1, MAX_STRIPS, strips=self.strips)

    @property
    def assembly(self) -> StripAssembly:
        return StripAssembly(scheme_of(self, self.section), lifting_line(self.strips), self.relief)

    def coordinates(self, p: Section) -> Outputs:
        return {"span": span_stations(p, lifting_line(self.strips))}

    def range_notes(self, p: Section, histories: Histories) -> Iterator[Note]:
        yield from super().range_notes(p, histories)
        if p.lesp_crit is not None:
            yield from stall_notes(p, histories, self.dt, self.assembly.relieves(p))
