"""What the bound and the forming vortices of each body, and their images, induce on the bodies.

That field is smooth along a chord. So it is found at a few Chebyshev nodes and interpolated, and the bound
vortices are gathered on the same nodes with their moments kept. One small linear system then solves all the
bodies together, for the onset flow and for a unit of each of their choices. A body's choices are the vortex
that it forms above or below its leading edge, and the upwash that its boundary layers take. Each depends on
the flow that all of them make, so they are found together by Newton's method.

The sources of a body are its nodes, its trailing vortex, and a leading-edge vortex above and below.
"""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import block_diag
from jaxtyping import Array, Float
from numpy.polynomial import chebyshev

from ..kernels.fixed_point import fixed_point, with_jacobian
from ..kernels.planar import unit_velocity
from ..kernels.small_solve import solve
from .body import upwash
from .chord import Chord
from .group import Group
from .shedding import Forcing, Wind, leading_strength, loss_velocity

_NODES = (1 - np.cos(np.linspace(0, np.pi, 16))) / 2
# The least gap that these nodes resolve, in chords, and a core that keeps the sums finite on contact.
LEAST_GAP, _CORE = 0.08, 0.01


@functools.cache
def _interpolation(grid: Chord) -> Float[np.ndarray, "points nodes"]:
    at_points, at_nodes = (chebyshev.chebvander(2 * x - 1, len(_NODES) - 1) for x in (grid.points, _NODES))
    return at_points @ np.linalg.inv(at_nodes)


class _Reaction(NamedTuple):
    """How one body's sources, and in a last row its A0, follow from what it meets.

    Attributes:
        to_own: the onset, and a unit of each choice: a leading-edge vortex above and below, and any loss.
        to_outside: a unit velocity at each node, along the chord and then above it.
    """

    to_own: Float[Array, "sources+1 1+choices"]
    to_outside: Float[Array, "sources+1 2*nodes"]


def _reaction(grid: Chord, forcing: Forcing, sheds: bool) -> _Reaction:
    """Unless it `sheds`, the flow is steady and the body's circulation need not be cancelled."""
    n, nodes, onset = len(grid.controls), len(_NODES), forcing.onset
    spread, slope = _interpolation(grid), onset.slope[:n]
    gather = np.vstack([spread[-n:].T @ grid.circulation, grid.lesp])
    velocities = forcing.velocities
    if onset.body.viscosity is not None:
        velocities = jnp.concatenate([velocities, loss_velocity(grid)[:, None]], axis=1)
    own, parts = gather @ upwash(velocities[..., :n], slope).T, velocities.shape[1]
    moments = jnp.hstack([own, gather @ (-slope[:, None] * spread[:n]), gather @ spread[:n]])
    bound, suction = onset.body.chord * moments[:-1], moments[-1]

    free = jnp.concatenate([forcing.free_circulation, jnp.zeros(parts - 4 + 2 * nodes)])
    circulation = jnp.sum(bound, axis=0) + free
    trailing = -sheds * circulation / circulation[1]
    leading = np.eye(2, len(free), 2)
    rows = jnp.vstack([bound + bound[:, 1:2] * trailing, trailing, leading, suction + suction[1] * trailing])
    return _Reaction(jnp.hstack([rows[:, :1], rows[:, 2:parts]]), rows[:, parts:])


def _influence(group: Group, places: Sequence[Array]) -> list[Float[Array, "2*nodes all_sources"]]:
    """For each body, the velocity at its nodes and in its axes from every source at unit strength.

    `places` are those of each body's sources after its nodes.
    """
    sources = [
        body.to_stream(jnp.hstack([body.line(_NODES)[0], further]))
        for body, further in zip(group.bodies, places, strict=True)
    ]
    everywhere, matrices = jnp.hstack(sources), []
    for i, body in enumerate(group.bodies):
        nodes = sources[i][:, : len(_NODES), None]
        others = np.repeat(np.arange(len(sources)) != i, sources[i].shape[1])
        velocity = others * unit_velocity(nodes - everywhere[:, None], _CORE) if others.any() else 0.0
        if group.ground is not None:
            velocity -= unit_velocity(nodes - group.mirrored(everywhere)[:, None], _CORE)
        matrices.append(body.turn_in(jnp.asarray(velocity)).reshape(2 * len(_NODES), -1))
    return matrices


def _choices(
    grid: Chord, forcing: Forcing, limit: Array | None, own: slice, suction: Array, at_nodes: Array
) -> Callable[[Array], Array]:
    """A body's choices, as a function of the weights of all causes: the onset, and every body's choices.

    Args:
        own: where its own choices lie among the causes.
        suction: its A0 for a unit of each cause.
        at_nodes: the velocity that the other bodies and the images induce on it, likewise.
    """
    onset, n, above, below = forcing.onset, len(grid.controls), own.start, own.start + 1
    viscosity, wind = onset.body.viscosity, Wind.of(grid, onset)
    if wind is not None:
        induced = jnp.swapaxes(at_nodes.reshape(2, len(_NODES), -1), 1, 2) @ _interpolation(grid)[:n].T
        felt = grid.incidence(induced, onset.slope[:n])

    def chosen(weights: Array) -> Array:
        vortices = jnp.zeros(2)
        if limit is not None:
            attached = jnp.sum(suction * weights * ~np.isin(np.arange(len(weights)), (above, below)))
            relief = jnp.where(attached > 0, suction[above], suction[below])
            strength = leading_strength(attached, relief, limit, forcing.resistance)[1]
            vortices = jnp.where((attached > 0) == np.array([True, False]), strength, 0)
        if viscosity is None or wind is None:
            return vortices
        return jnp.append(vortices, viscosity.loss(wind.incidence + jnp.sum(felt * weights, axis=1)))

    return chosen


def with_interference(
    grid: Chord, group: Group, forcing: Sequence[Forcing], limits: Sequence[Array | None], sheds: bool = True
) -> list[Forcing]:
    """The forcing of each body, with what the others and the images induce added to its onset.

    `limits` are those of A0. Each body can then be solved as if it were alone.
    """
    if group.is_lone:
        return list(forcing)
    reactions = [_reaction(grid, each, sheds) for each in forcing]
    influence = _influence(group, [each.places for each in forcing])
    of_onset = jnp.vstack([reaction.to_own[:, :1] for reaction in reactions])
    of_choices = block_diag(*(reaction.to_own[:, 1:] for reaction in reactions))
    own = jnp.hstack([of_onset, of_choices]).reshape(len(forcing), -1, 1 + of_choices.shape[1])
    feedback = jnp.stack([r.to_outside @ matrix for r, matrix in zip(reactions, influence, strict=True)])

    count = feedback.shape[-1]
    system = jnp.eye(count) - feedback[:, :-1].reshape(count, count)
    sources = solve(system, own[:, :-1].reshape(count, -1))
    suction = own[:, -1] + feedback[:, -1] @ sources

    ends = np.cumsum([1, *(reaction.to_own.shape[1] - 1 for reaction in reactions)])
    choices = [
        _choices(grid, each, limits[i], slice(ends[i], ends[i + 1]), suction[i], influence[i] @ sources)
        for i, each in enumerate(forcing)
    ]

    def chosen(guess: Array) -> Array:
        return jnp.concatenate([of_body(jnp.append(1.0, guess)) for of_body in choices])

    weights = chosen(jnp.zeros(ends[-1] - 1))
    # Only a lone leading edge with no closures chooses without regard to any other choice.
    if sum(limit is not None for limit in limits) > 1 or any(each.resistance is not None for each in forcing):
        weights = fixed_point(with_jacobian(chosen), weights)
    strengths = sources @ jnp.append(1.0, weights)
    return [
        each.with_more_onset((matrix @ strengths).reshape(2, -1) @ _interpolation(grid).T)
        for each, matrix in zip(forcing, influence, strict=True)
    ]


def echoes(grid: Chord, group: Group, dt: float, sudden: Sequence[Array]) -> list[Float[Array, " n"]]:
    """The bound strengths with which each body answers a `sudden` change in those of all, and their images.

    Each change is balanced by a vortex at the trailing edge, as in `Chord.impulsive`.
    """
    n, nodes, spread = len(grid.controls), len(_NODES), _interpolation(grid)
    as_sources = spread[-n:].T - np.eye(nodes)[:, -1:]
    influence = _influence(group, [jnp.zeros((2, 0))] * len(sudden))
    answers, upwashes = [], []
    for body, matrix in zip(group.bodies, influence, strict=True):
        travel = dt * body.convection_speed(body.net_speed())
        answers.append(body.chord * jax.vmap(grid.impulsive, (1, None), 1)(jnp.asarray(spread[:n]), travel))
        upwashes.append(matrix[nodes:] - body.line(_NODES)[1][:, None] * matrix[:nodes])
    feedback = jnp.vstack(
        [as_sources @ answer @ each for answer, each in zip(answers, upwashes, strict=True)]
    )
    sources = solve(
        jnp.eye(len(feedback)) - feedback, jnp.concatenate([as_sources @ each for each in sudden])
    )
    return [answer @ (each @ sources) for answer, each in zip(answers, upwashes, strict=True)]
