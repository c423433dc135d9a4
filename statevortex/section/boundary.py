"""The boundary layer of a vortex model: separation from a polar, and suction that falls behind a vortex.

Separation takes upwash from the camber line before the bound vortices are solved for. So the lift that it
takes is shed into the wake, and Kelvin's theorem holds as it does in attached flow. Steady flow stays below
the critical LESP, and a leading-edge vortex forms only while the separation lags behind the motion.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from ..common import InputError, Range, known
from ..common.fields import replace
from ..inputs.section import Section
from ..system.model import Outputs
from .body import Body
from .deformation import linear_pressure
from .limits import check_step
from .loads import loads
from .scheme import Scheme
from .separation import Inflow, Layer, starting
from .shedding import Flow, Onset
from .state import Boundary, SectionState

# Where the lift in deep stall is above that at its onset, the leading edge holds this many times that LESP.
_STEADY_MARGIN = 1.1


def _inflow(scheme: Scheme, u: SectionState, body: Body, p: Section, downwash: ArrayLike) -> Inflow:
    """The wind of the motion, the gust and the finite span. That of the free vortices is left out."""
    assert p.polar is not None
    ambient = jnp.array([0.0, -1.0]) * downwash
    if p.gust is not None:
        weights = scheme.chord.circulation.sum(axis=0)
        blown = p.gust.velocity(u.gust, *body.to_stream(body.line(scheme.chord.controls)[0]))
        ambient += jnp.sum(jnp.stack(blown) * (weights / weights.sum()), axis=1)
    along, up = body.wind(jnp.array([0.25, 0.0]) * body.chord) + body.turn_in(ambient)
    cos, sin = jnp.cos(p.polar.zero_lift), jnp.sin(p.polar.zero_lift)
    rigid = Inflow(along * cos + up * sin, up * cos - along * sin, body.pose.alpha_dot * body.chord)
    return rigid.bent(*body.deformation.harmonics(body.pose, along, body.chord))


def _burst(boundary: Boundary, layer: Layer) -> Array:
    """From 0 to 1, as the suction has just collapsed."""
    fresh = jnp.maximum(layer.state.separated.suction - boundary.collapse, 0)
    return 1 - jnp.exp(-((layer.constants.burst * fresh) ** 2))


def _layer(scheme: Scheme, u: SectionState, body: Body, p: Section, downwash: ArrayLike) -> Layer:
    """While the stall vortex is being shed it takes the lift itself, so the stall's own loss is suspended.

    In deep stall that lasts throughout, and the free vortices bear the loads as they do without a polar.
    """
    assert p.polar is not None and u.boundary is not None and u.boundary.separation is not None
    inflow = _inflow(scheme, u, body, p, downwash)
    layer = Layer.of(u.boundary.separation, inflow, p.polar, p.stall_constants, vortices=True)
    burst = _burst(u.boundary, layer)
    return layer._replace(bursting=burst + layer.depth * (1 - burst))


def _decambered(onset: Onset, layer: Layer) -> Onset:
    """The onset flow with the upwash that gives a flat plate the circulation of the real airfoil."""
    polar, inflow = layer.polar, layer.inflow
    plate = inflow.up * jnp.cos(polar.zero_lift) + inflow.along * jnp.sin(polar.zero_lift) + inflow.spin / 2
    plate += inflow.camber
    wanted = polar.slope / (2 * np.pi) * (inflow.upwash - layer.lost())
    return onset._replace(velocity=onset.velocity + np.array([[0.0], [1.0]]) * (wanted - plate))


def _critical(scheme: Scheme, body: Body, boundary: Boundary, layer: Layer, given: Array | None) -> Array:
    """The bound on the LESP, on the speed that the scheme measures it by."""
    k, (below, above) = layer.constants, layer.polar.stall_lift
    stalling = k.suction_margin * jnp.where(layer.inflow.up < 0, -below, above)
    lift = jnp.maximum(stalling, _STEADY_MARGIN * jnp.abs(layer.steady.cl))
    speed = layer.inflow.speed / scheme.lesp_speed(body)
    whole = speed * lift / (2 * np.pi) if given is None else given
    burst = _burst(boundary, layer)
    fallen = burst + layer.depth * (jnp.clip(layer.state.separated.suction, 0, 1) - burst)
    return whole * (1 - fallen * (1 - k.residual_suction))


def initialised(
    scheme: Scheme, u: SectionState, body: Body, downwash: ArrayLike, p: Section, steady: bool
) -> SectionState:
    """The state with its boundary layer at t = 0, if `p` asks for one."""
    if p.polar is None:
        return u if p.stall is None else replace(u, boundary=Boundary(None, jnp.zeros(())))
    separation = starting(_inflow(scheme, u, body, p, downwash), p.polar, p.stall_constants, steady)
    return replace(u, boundary=Boundary(separation, separation.separated.suction))


def adjusted(
    scheme: Scheme, u: SectionState, onset: Onset, p: Section, downwash: ArrayLike
) -> tuple[Onset, Array | None]:
    """The onset and the critical LESP, once the boundary layer has had its say in both."""
    critical = p.lesp_crit
    if u.boundary is not None and p.polar is not None:
        layer = _layer(scheme, u, onset.body, p, downwash)
        return _decambered(onset, layer), _critical(scheme, onset.body, u.boundary, layer, critical)
    if u.boundary is not None and critical is not None:
        critical = critical * (1 - u.boundary.collapse * (1 - p.stall_constants.residual_suction))
    return onset, critical


def settled(scheme: Scheme, u: SectionState, onset: Onset, p: Section, downwash: ArrayLike) -> Onset:
    """The onset of steady flow, which gives the polar's lift if there is one."""
    if p.polar is None:
        return onset
    u = initialised(scheme, u, onset.body, downwash, p, True)
    return _decambered(onset, _layer(scheme, u, onset.body, p, downwash))


def rate(scheme: Scheme, u: SectionState, body: Body, flow: Flow, p: Section) -> Boundary | None:
    """The rate of change of the boundary layer, if there is one."""
    if u.boundary is None:
        return None
    k, (separation, collapse) = p.stall_constants, u.boundary
    if separation is None:  # The suction falls for as long as the leading edge sheds.
        per_chord = jnp.where(u.shedding != 0, (1 - collapse) / k.collapse_time, -collapse / k.recovery_time)
        return Boundary(None, per_chord * body.net_speed() / body.chord)
    layer = _layer(scheme, u, body, p, flow.downwash)
    per_chord = (separation.separated.suction - collapse) / (2 * k.vortex_time)
    per_travel = Boundary(layer.rate(promptness=0.0), per_chord * layer.inflow.speed)
    return jax.tree.map(lambda leaf: leaf / body.chord, per_travel)


def real_loads(
    scheme: Scheme, u: SectionState, body: Body, flow: Flow, about: ArrayLike, p: Section
) -> Outputs:
    """`loads`, with friction or else with what the polar adds to those of the circulation."""
    if p.polar is None:
        along = body.wind(jnp.array([0.5, 0.0]) * body.chord)[0]
        base = 0.0 if u.boundary is None else p.stall_constants.base_drag * u.boundary.collapse
        return loads(
            scheme, u.memory, body, flow, about, p.reynolds, base * body.chord * along * jnp.abs(along)
        )
    layer, c, pose = _layer(scheme, u, body, p, flow.downwash), body.chord, body.pose
    plain = loads(scheme, u.memory, body, flow, c / 4)
    pressure, along, moment = layer.loads(flow.suction * 2 * np.pi / p.polar.slope + layer.felt_loss())
    moment -= layer.constants.excess_arm * (1 - layer.bursting) * layer.rising_excess(layer.inflow.up)

    # The plate's normal force comes from the wind along its chord, and the airfoil's from that along its
    # zero-lift line.
    cos, sin, inflow = jnp.cos(p.polar.zero_lift), jnp.sin(p.polar.zero_lift), layer.inflow
    turned = 2 * plain["circulation"] * (inflow.along * (1 - cos) + inflow.up * sin)
    normal = plain["cn"] + turned + c * pressure
    cn, cs = normal * cos - c * along * sin, c * along * cos + normal * sin
    bent, widths = body.deformation, np.diff(scheme.chord.edges)
    x = (scheme.chord.edges[1:] + scheme.chord.edges[:-1]) / 2
    delta_cp = plain["delta_cp"] + linear_pressure(x, (cn - plain["cn"]) / c, moment)
    if bent.shapes:  # The polar knows nothing of the pressure that pushes along a bent line.
        cs += c * jnp.sum(delta_cp * widths * bent.slope(pose, x))
    added = bent.loads(x, c**2 * widths * (delta_cp - plain["delta_cp"]))
    on_shapes = {name: plain[name] + load for name, load in added.items()}
    cd, cl = body.turn_out(jnp.stack([-cs, cn]))
    cm = plain["cm"] + c**2 * moment

    separated = layer.state.separated
    power = cl * pose.h_dot + (cm + (body.axis - c / 4) * cn) * pose.alpha_dot + bent.power(pose, on_shapes)
    real = {"cl": cl, "cd": cd, "cm": cm + (about - c / 4) * cn, "cn": cn, "cs": cs, "power": power}
    return plain | on_shapes | real | {"delta_cp": delta_cp, "separation": separated.creep + separated.loss}


def check_boundary(p: Section, dt: float) -> None:
    """Refuse constants of stall with nothing to act on, and warn of a critical LESP below the polar's."""
    if p.polar is None and p.stall is None:
        return
    if p.polar is None and p.lesp_crit is None:
        raise InputError("[stall] needs section.polar, or section.lesp_crit for the suction to fall from")
    check_step(p, dt)
    if p.polar is not None and p.lesp_crit is not None and known(p.polar, p.lesp_crit):
        stalling = float(np.max(np.abs(np.asarray(p.polar.stall_lift)))) / (2 * np.pi)
        if float(p.lesp_crit) < 0.99 * stalling:
            Range.LESP_BELOW_STALL.warn(stalling=stalling)
