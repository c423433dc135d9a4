"""What changes with a rig's airspeed besides the reduced speed of its structure."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike

from ..common import is_traced
from ..common.fields import as_float, replace
from .closures.lesp import estimate, is_estimate
from .motion.freedoms import chords_of, sections_of, with_sections
from .section import Section


def in_faster_air(p: Section, factor: ArrayLike) -> Section:
    """`p` with each Reynolds number multiplied by `factor`, and each polar and estimated LESP to suit."""
    xp: Any = jnp if is_traced((p, factor)) else np
    sections = []
    for section, shared, chord in zip(sections_of(p), p.sections, chords_of(p), strict=True):
        changes: dict[str, Any] = {}
        if section.reynolds is not None:
            changes["reynolds"] = as_float(xp.multiply(section.reynolds, factor))
        if section.polar is not None:
            changes["polar"] = section.polar.in_faster_air(factor)
        if section.lesp_crit is not None and shared.reynolds is not None:
            own = xp.multiply(shared.reynolds, chord)
            estimated = is_estimate(section.lesp_crit, section.airfoil, own)
            changes["lesp_crit"] = as_float(
                xp.where(estimated, estimate(section.airfoil, own * factor), section.lesp_crit)
            )
        sections.append(replace(section, **changes))
    return with_sections(sections)
