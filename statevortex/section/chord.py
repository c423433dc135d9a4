"""The linear map from upwash on the camber line to bound circulation and LESP.

It is all that tells the DVM from the LVE. It belongs to a flat chord of unit length, as thin-airfoil
theory has it: camber enters through the upwash.
"""

import dataclasses
import functools

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

# The root of the Hurwitz function zeta(1/2, a). A row of vortices that starts this fraction of its
# spacing behind the edge sums the edge's 1 / sqrt(x) weighting with no error of order sqrt(dt).
_HURWITZ_ROOT = 0.3027218


@dataclasses.dataclass(frozen=True, eq=False)
class Chord:
    """A discretised chord, with stations as fractions of it.

    Attributes:
        controls: where the flow is kept tangent.
        vortices: where the bound circulation is lumped.
        edges: the bounds of the cell that each bound vortex stands for.
        circulation: maps upwash at the controls to the strengths of the bound vortices.
        lesp: maps that upwash to A0.
        first_harmonic: maps the strengths to A1, for the DVM's published moment; else None.
    """

    controls: Float[np.ndarray, " n"]
    vortices: Float[np.ndarray, " n"]
    edges: Float[np.ndarray, " n+1"]
    circulation: Float[np.ndarray, "n n"]
    lesp: Float[np.ndarray, " n"]
    first_harmonic: Float[np.ndarray, " n"] | None

    @property
    def points(self) -> np.ndarray:
        """All distinct stations. The first n are the controls, and the last n the vortices."""
        return self.controls if self.vortices is self.controls else np.append(self.controls, self.vortices)

    @property
    def start(self) -> float:
        """Where the bound vorticity begins: at the edge for a series, and at a lattice's first vortex."""
        return 0.0 if self.vortices is self.controls else float(self.vortices[0])

    def cells(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The front and the back of a cell of this chord's fineness, round each of the fractions `x`."""
        half = np.array([[-0.5], [0.5]]) / len(self.controls)
        if self.vortices is self.controls:
            front, back = (1 - np.cos(np.clip(np.arccos(1 - 2 * x) + np.pi * half, 0, np.pi))) / 2
        else:
            front, back = np.clip(x + half, 0, 1)
        return front, back

    def incidence(
        self, velocity: Float[Array, "2 ... n"], slope: Float[Array, " n"]
    ) -> Float[Array, "3 ..."]:
        """What the boundary layers feel of a velocity at the controls, in the body's axes.

        These are its mean along the chord, and the value at three quarters and the rise from nose to tail of
        the linear upwash that has the same A0 and A1.
        """
        through, to_edge = velocity[1] - slope * velocity[0], self.circulation.sum(axis=0)
        at_three_quarters = to_edge / to_edge.sum()
        along = jnp.sum(np.diff(self.edges) * velocity[0], axis=-1)
        moments = (
            jnp.sum(w * through, axis=-1) for w in (at_three_quarters, 4 * (at_three_quarters - self.lesp))
        )
        return jnp.stack([along, *moments])

    def release_offset(self, travel: ArrayLike) -> Array:
        """How far behind the edge the newest vortex belongs, as a share of its `travel` in one step.

        A lattice sums the edge's weighting exactly when panels are as long as the travel and the
        offset is 1/4. For other ratios this is a fit to the root of the lattice's own sum.
        """
        if self.vortices is self.controls:
            return jnp.asarray(_HURWITZ_ROOT)
        panels = jnp.maximum(travel * len(self.controls), 0.4)
        return _HURWITZ_ROOT - (_HURWITZ_ROOT - 0.25) / panels**1.5

    def impulsive(self, upwash: Float[Array, " n"], travel: ArrayLike) -> Float[Array, " n"]:
        """The bound vortices of a sudden upwash, which the vortex of one step's `travel` must balance."""
        gap = (_HURWITZ_ROOT if self.vortices is self.controls else 0.25) * travel
        of_vortex = 1 / (2 * np.pi * (1 + gap - self.controls))
        bound, of_unit = jnp.sum(self.circulation.sum(axis=0) * jnp.stack([upwash, of_vortex]), axis=1)
        return self.circulation @ (upwash - of_vortex * bound / (1 + of_unit))


@functools.cache
def fourier_chord(n: int) -> Chord:
    """Glauert's series, by the midpoint rule in theta, with x = (1 - cos theta) / 2 and upwash v:

    A0 = mean(v),   Ak = -2 mean(v cos k theta)
    gamma dx = [A0 (1 + cos theta) + sum Ak sin k theta sin theta] d theta
    """
    theta, k = (np.arange(n) + 0.5) * np.pi / n, np.arange(1, n)
    series = np.vstack([np.ones(n), -2 * np.cos(np.outer(k, theta))]) / n
    modes = (
        np.column_stack([1 + np.cos(theta), np.sin(np.outer(theta, k)) * np.sin(theta)[:, None]]) * np.pi / n
    )
    x, edges = (1 - np.cos(theta)) / 2, (1 - np.cos(np.linspace(0, np.pi, n + 1))) / 2
    return Chord(x, x, edges, modes @ series, series[0], np.linalg.inv(modes)[1])


@functools.cache
def lumped_chord(n: int) -> Chord:
    """Equal panels, each with a vortex at its quarter and a control point at its three quarters.

    The LESP is the first vortex's strength, scaled so that a steady flat plate gives A0 = sin(alpha).
    That is Lee's eq. 3.16, less its error of order 1 / n.
    """
    edges = np.linspace(0, 1, n + 1)
    vortices, controls = edges[:-1] + 0.25 / n, edges[:-1] + 0.75 / n
    circulation = np.linalg.inv(1 / (2 * np.pi * (controls[:, None] - vortices)))
    return Chord(controls, vortices, edges, circulation, circulation[0] / circulation[0].sum(), None)
