"""What the leading and the side edges shed.

At a distance n inside an edge that the flow turns round, the jump in potential is 4 K sqrt(n), and the edge
bears a suction of pi K^2 on each unit of its length. At a leading edge, K = A0 sqrt(chord / cos(sweep)). An
edge sheds what holds K at its limit.

The vortex that a sharp edge would shed is about 2 pi K^2 / V^2 high. While that is much less than a core, the
particles cannot stand for it. So it stays on the lattice, and its suction acts along the normal (Polhamus
1966).
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from ...common.fields import replace
from ...inputs.section import Section
from ...kernels.fixed_point import fixed_point
from ...kernels.spatial import dot
from .lattice import length, middle, unit
from .scheme import LEADING_ROWS, Scheme
from .sheets import along_tips, beside_wing, round_rim, split_rim
from .state import WingState
from .surface import Surface

# The height at which vorticity is born, in cores.
_BIRTH_GAP = 0.25
# K^2 / V^2 of the vortex that is as high as that, in cores.
_UNRESOLVED = _BIRTH_GAP / (2 * np.pi)
# The travel in which the leading edge's sheet settles on the wing, once no station sheds.
_SETTLING = 0.5


def _per_lesp(u: WingState) -> Float[Array, " i"]:
    """K / A0 along the leading edge."""
    edge = jnp.diff(u.lattice.outline[:, 0])
    return jnp.sqrt(u.lattice.chords * length(edge) / jnp.hypot(edge[1], edge[2]))


def _tip_width(u: WingState) -> Array:
    return jnp.hypot(*(u.lattice.outline[1:, 0, -1] - u.lattice.outline[1:, 0, -2]))


def _singularity(scheme: Scheme, u: WingState, solved: Array, forming: Array) -> Float[Array, "*k n"]:
    """K round the rim. The first filament of an even lattice of pitch w carries 2 K sqrt(pi w)."""
    tip_legs = along_tips(solved[..., 1:, :], scheme.mirror) - forming
    tips = tip_legs / (2 * jnp.sqrt(jnp.pi * _tip_width(u)))
    return round_rim(u.lattice.suction(solved) * _per_lesp(u), tips, scheme.mirror)


def _limits(scheme: Scheme, u: WingState, surface: Surface, p: Section) -> tuple[Array, Array]:
    """The K that the rim can bear, which is none at a tip, and the K at which it sheds."""
    assert u.tips is not None and p.lesp_crit is not None
    borne = round_rim(p.lesp_crit * _per_lesp(u), 0 * u.tips.rings[0], scheme.mirror)
    speed = length(surface.wind(middle(u.rim_lines(scheme.mirror)[:, 1])))
    unresolved = speed * jnp.sqrt(_UNRESOLVED * scheme.core)
    return borne, jnp.maximum(borne, unresolved)


def carried_along(scheme: Scheme, u: WingState, surface: Surface) -> tuple[Array, Array]:
    """The forming rings of the leading edge and of the tips, if nothing new is shed.

    Vortex lines that meet an edge slide along it with the stream, and leave it at the trailing edge.
    """
    assert u.tips is not None
    line = u.rim_lines(scheme.mirror)[:, 1]
    pieces = jnp.diff(line)
    station = jnp.cumsum(length(pieces)) - length(pieces) / 2
    slide = scheme.dt * dot(surface.wind(middle(line)), unit(pieces))
    sides = (0 if scheme.mirror else scheme.chordwise, scheme.chordwise)
    laid = jnp.pad(u.grounded[LEADING_ROWS], sides, mode="edge")
    rings = round_rim(u.leading.rings[0], u.tips.rings[0], scheme.mirror)
    carried = laid + jnp.interp(station - slide, station, rings - laid)
    return split_rim(carried, scheme.chordwise, scheme.mirror)


def with_birth_lines(scheme: Scheme, u: WingState, surface: Surface, solved: Array, p: Section) -> WingState:
    """With the rim shedding from just off the true edges, on the side of the suction."""
    assert u.tips is not None
    lattice, mirror = u.lattice, scheme.mirror
    strength = _singularity(scheme, u, solved, u.tips.rings[0]) / (_limits(scheme, u, surface, p)[1] + 1e-9)
    rise = _BIRTH_GAP * scheme.core * middle(jnp.pad(jnp.tanh(4 * strength), 1, mode="edge"))
    leading, tips = split_rim(rise, scheme.chordwise, mirror)
    outwards = np.linspace(-1, 1, scheme.strips + 1) * _tip_width(u) / 4
    sides = along_tips(lattice.nodes[:, 1:].at[1].add(outwards), mirror).at[2].add(tips)
    corners = np.array([-1] if mirror else [0, -1])
    sides = sides.at[:, corners].set(u.closing[:, corners])
    return replace(u, birth=lattice.outline[:, 0].at[2].add(leading), tips=u.tips._replace(birth=sides))


def _bounded(
    response: Float[Array, "n n"], attached: Float[Array, " n"], limit: Array
) -> tuple[Array, Array]:
    """The growth of the forming rings that holds |attached + response growth| at `limit` or below.

    Shedding at one station changes the suction at all. Each station sheds what would hold its own limit if
    the others kept their growth, and Newton's method on that rule refines the set of stations that shed.
    """
    relief = jnp.diag(response)
    of_others = response - jnp.diag(relief)

    def needed(growth: Array) -> tuple[Array, Array]:
        reached = attached + of_others @ growth
        side = jnp.where(jnp.abs(reached) > limit, jnp.sign(reached), 0)
        return jnp.where(side == 0, 0, (side * limit - reached) / relief), side

    def linearised(growth: Array) -> tuple[Array, Array]:
        value, side = needed(growth)
        return value, jnp.where(side[:, None] == 0, 0, -of_others / relief[:, None])

    return needed(fixed_point(linearised, jnp.zeros_like(attached)))


def separate(
    scheme: Scheme,
    u: WingState,
    surface: Surface,
    p: Section,
    solved: Float[Array, "j+1 i"],
    forming: Float[Array, " tips"],
    per_ring: Float[Array, "n j i"],
) -> tuple[Array, Array, Bool[Array, " i"]]:
    """Bird et al.'s eq. 19, reduced to the forming rings, to each of which the wing responds by `per_ring`.

    It gives the new `solved` and `forming`, and where the leading edge sheds.
    """
    on_leading, on_tips = split_rim(jnp.eye(len(per_ring)), scheme.chordwise, scheme.mirror)
    on_solved = jnp.concatenate([on_leading[:, None], per_ring], axis=1)
    response = _singularity(scheme, u, on_solved, on_tips).T
    attached = _singularity(scheme, u, solved, forming)
    growth, side = _bounded(response, attached, _limits(scheme, u, surface, p)[1])
    shedding = split_rim(side != 0, scheme.chordwise, scheme.mirror)[0]
    return solved + jnp.tensordot(growth, on_solved, 1), forming + growth @ on_tips, shedding


def reattach(
    scheme: Scheme, u: WingState, surface: Surface, solved: Array, shedding: Array
) -> Float[Array, "k i"]:
    """The new `grounded`.

    A leading-edge vortex stays tied to the edge by legs, and the wing carries their opposites. Left free
    they would trail for ever. Once shedding stops they are laid on the wing instead, where the two cancel,
    and the change passes aft a row at each step, as the free ends of the legs do.
    """
    edge = u.grounded[LEADING_ROWS]
    travel = scheme.dt * length(surface.wind(middle(u.lattice.outline[:, 0])))
    share = jnp.where(jnp.any(shedding), 0, -jnp.expm1(-jnp.mean(travel) / _SETTLING))
    edge += share * (solved[0] - edge)
    return jnp.concatenate([u.grounded[1:LEADING_ROWS], edge[None], edge[None], u.grounded[LEADING_ROWS:-1]])


def lost_suction(
    scheme: Scheme, u: WingState, surface: Surface, solved: Array, p: Section
) -> tuple[Float[Array, "3 j+1 i"], Float[Array, "3 j+1 i"]]:
    """The normal force of the vortices that stay on the lattice, and where it acts."""
    assert u.tips is not None
    lattice, mirror = u.lattice, scheme.mirror
    borne, limit = _limits(scheme, u, surface, p)
    strength = jnp.clip(_singularity(scheme, u, solved, u.tips.rings[0]), -limit, limit)
    suction = jnp.pi * jnp.sign(strength) * jnp.maximum(strength**2 - borne**2, 0)
    leading, tips = split_rim(suction, scheme.chordwise, mirror)
    outermost = np.array([-1] if mirror else [0, -1])
    on_tips = jnp.zeros_like(solved[1:]).at[:, outermost].set(beside_wing(tips, mirror))
    on_front = leading * length(jnp.diff(lattice.outline[:, 0]))
    force = jnp.concatenate([on_front[None], on_tips * lattice.chords / scheme.chordwise])
    normals = jnp.concatenate([lattice.normals[:, :1], lattice.normals], axis=1)
    return force * normals, jnp.concatenate([middle(lattice.outline[:, :1]), lattice.controls], axis=1)
