"""The compiled solves: an equilibrium, a periodic orbit by multiple shooting, and plain marching."""

from collections.abc import Callable
from typing import Any, NamedTuple

import diffrax
import jax
import jax.numpy as jnp
import lineax
import numpy as np
import optimistix
from jaxtyping import Array, Float, PyTree

from .field import Field

# An orbit is cut into arcs, which are integrated side by side. None then grows errors much.
ARCS = 8
# Singular values below this share of the largest are taken for zero, as those of a slack spring are.
RANK_CUTOFF = 1e-10
# Errors are measured against the orbit's size. Those of its derivatives, which jump at the edge of a gap,
# may be 100 times greater.
_TOLERANCE, _DERIVATIVE_WEIGHT = 1e-8, 1e-2
# An iterate this far from its guess is lost, and a marched state this large has diverged.
_ASTRAY, _DIVERGED = 2.0, 1e6


def _newton(linearised: Callable, guess: Array, tolerance: float, steps: int) -> tuple[Array, Any, Array]:
    """A root, what came with it, and whether it was found. `linearised` gives (value, Jacobian, more)."""

    def residual(z: Array, _: None) -> tuple[Array, Any]:
        fixed = jax.lax.stop_gradient(z)  # The solver then finds the given Jacobian, and works out no other.
        value, jacobian, more = linearised(fixed)
        return value + jacobian @ (z - fixed), (value, more)

    solver: Any = optimistix.Newton(0.0, tolerance, linear_solver=lineax.SVD(RANK_CUTOFF))
    equations: Any = residual
    found: Any = optimistix.root_find(equations, solver, guess, has_aux=True, max_steps=steps, throw=False)
    # Where two branches cross, the integrator's noise keeps the steps long though the equations are met.
    value, more = found.aux
    return found.value, more, jnp.max(jnp.abs(value)) < tolerance


class Path(NamedTuple):
    """The ends of the steps of an integration from time 0 to 1. Unused rows are infinite."""

    times: Float[Array, "*batch steps"]
    states: Float[Array, "*batch steps n"]


def _integrate(
    rate: Callable, start: PyTree, controller: Any, keep: Callable, steps: int
) -> tuple[Path, PyTree]:
    """The path of what is kept of the state, and the whole state at time 1, which is NaN on failure."""
    along = diffrax.SubSaveAt(steps=True, fn=lambda t, y, _: keep(y))
    solution = diffrax.diffeqsolve(
        diffrax.ODETerm(lambda t, y, _: rate(y)),
        diffrax.Tsit5(),
        0.0,
        1.0,
        100 / steps,
        start,
        saveat=diffrax.SaveAt(subs=[along, diffrax.SubSaveAt(t1=True)]),
        stepsize_controller=controller,
        adjoint=diffrax.ForwardMode(),
        max_steps=steps,
        throw=False,
    )
    (times, _), (kept, end) = solution.ts, solution.ys  # type: ignore[misc]
    sound = solution.result == diffrax.RESULTS.successful
    return Path(times, kept), jax.tree.map(lambda y: jnp.where(sound, y[0], jnp.nan), end)


def equilibrium(field: Field, guess: Array, speed: Array) -> tuple[Array, Array, Array]:
    """A state of rest, the Jacobian there, and whether it was found."""

    def linearised(x: Array) -> tuple[Array, Array, Array]:
        jacobian, value = jax.jacfwd(lambda x: (field.rate(x, speed),) * 2, has_aux=True)(x)
        return value, jacobian, jacobian

    return _newton(linearised, guess, 1e-10, 40)


class Shot(NamedTuple):
    """What comes with a periodic orbit.

    Attributes:
        jacobian: of the equations, by the unknowns of `periodic_orbit`.
        transitions: the derivative of each arc's end by its start.
        path: the steps along each arc.
    """

    jacobian: Float[Array, "unknowns unknowns"]
    transitions: Float[Array, "arcs n n"]
    path: Path


def periodic_orbit(field: Field, guess: Array, size: Array, normal: Array) -> tuple[Array, Shot, Array]:
    """The orbit near `guess`, which holds the start of each arc, log(period) and log(speed).

    The unknowns are the changes in these, those of the states over `size`. Each arc must end where the next
    starts, no change may slide the starts along the orbit, and the whole must be at right angles to `normal`.
    """
    n = len(field.locked)
    scales = jnp.append(jnp.full(ARCS * n, size), jnp.ones(2))

    def norm(error: tuple[Array, Array]) -> Array:
        return jnp.maximum(jnp.max(jnp.abs(error[0])), _DERIVATIVE_WEIGHT * jnp.max(jnp.abs(error[1])))

    controller = diffrax.PIDController(_TOLERANCE, _TOLERANCE, norm=norm, dtmin=1e-11, force_dtmin=False)

    def arc(start: Array, logs: Array) -> tuple[Path, Array, Array]:
        """The path of an arc, its travel, and the derivatives of its end by `start` and `logs`."""

        def scaled_rate(travel: Array, logs: Array) -> Array:
            period, speed = jnp.exp(logs)
            return period / (ARCS * size) * field.rate(start + size * travel, speed)

        def with_derivatives(y: tuple[Array, Array]) -> tuple[Array, Array]:
            def along(by_state: Array, by_logs: Array) -> tuple[Array, Array]:
                return jax.jvp(scaled_rate, (y[0], logs), (by_state, by_logs))

            return jax.vmap(along, 1, (None, 1))(y[1], jnp.eye(2, n + 2, n))

        origin = jnp.zeros(n), jnp.eye(n, n + 2)
        path, end = _integrate(with_derivatives, origin, controller, lambda y: y[0], 1000)
        return Path(path.times, start + size * path.states), end[0], end[1]

    def linearised(change: Array) -> tuple[Array, Array, Shot]:
        z = guess + scales * jnp.where(jnp.max(jnp.abs(change)) < _ASTRAY, change, jnp.nan)
        starts = z[:-2].reshape(ARCS, n)
        path, travels, derivatives = jax.vmap(arc, (0, None))(starts, z[-2:])
        gaps = travels + (starts - jnp.roll(starts, -1, axis=0)) / size
        transitions, by_logs = derivatives[..., :n], derivatives[..., n:]

        own = np.eye(ARCS)[:, None, :, None] * transitions[:, :, None, :]
        by_starts = own.reshape(ARCS * n, -1) - np.roll(np.eye(ARCS * n), n, axis=1)
        # A longer period moves the end of an arc along the orbit.
        slide = jnp.append(jnp.roll(by_logs[..., 0], 1, axis=0), jnp.zeros(2))
        jacobian = jnp.vstack([jnp.hstack([by_starts, by_logs.reshape(-1, 2)]), slide, normal])
        value = jnp.append(gaps, jnp.array([0.0, normal @ change]))
        return value, jacobian, Shot(jacobian, transitions, path)

    change, shot, found = _newton(linearised, jnp.zeros_like(guess), 1e-6, 10)
    return guess + scales * change, shot, found


def march(field: Field, starts: Array, speeds: Array, durations: Array) -> Path:
    """The path of each run, in shares of its duration. That of a run which fails stops short."""
    controller = diffrax.PIDController(1e-5, 1e-8, dtmin=1e-9, force_dtmin=False)

    def run(start: Array, speed: Array, duration: Array) -> Path:
        def scaled_rate(x: Array) -> Array:
            return duration * field.rate(x, speed) * jnp.where(jnp.max(jnp.abs(x)) < _DIVERGED, 1, jnp.nan)

        return _integrate(scaled_rate, start, controller, lambda x: x, 10_000)[0]

    return jax.vmap(run)(starts, speeds, durations)
