"""The oscillation of a bluff body's wake, as one more pair of lag states.

Below the Reynolds number at which it sheds, a cylinder's wake already rings at nearly the frequency of
shedding, and that mode can couple with a spring. Real lags cannot ring. So one lag has a complex rate, which
is found by variable projection (Golub and Pereyra, 1973): for each rate the coefficients follow by linear
least squares.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ...compiling.decorators import compiled

# The rates of decay and the angular frequencies that are tried first, for each chord of travel.
_DECAYS, _FREQUENCIES = np.array([0.02, 0.1, 0.3]), np.geomspace(0.3, 12.0, 80)
_STEPS = 12
# The mode is kept if it leaves under this share of the squared misfit, and takes this share of the response.
_MOST_LEFT, _LEAST_SHARE = 0.2, 1e-4
# A lag that is not used has this real rate, so that it is no oscillation of the linear model.
UNUSED = np.array([1.0, 0.0])
_LEAST_DECAY = 1e-3


def _ringing(rate: Array, t: Array) -> Float[Array, "samples 2"]:
    wave = jnp.exp(-(rate[0] + 1j * rate[1]) * t)
    return jnp.stack([wave.real, wave.imag], axis=1)


@compiled
def wake_rate(t: Array, lags: Float[Array, "samples lags"], responses: Float[Array, "samples n"]) -> Array:
    """The decay and the frequency of the mode in the free decay of some loads, or `UNUSED` if there is none.

    `lags` are the real lag states at those times, and each column of `responses` is one load's history.
    """
    slow = jnp.linalg.qr(lags)[0]

    def without_lags(columns: Array) -> Array:
        return columns - slow @ (slow.T @ columns)

    def misfit(rate: Array, data: Array) -> Array:
        waves = without_lags(_ringing(rate, t))
        gram = waves.T @ waves + 1e-12 * jnp.eye(2)
        return jnp.ravel(data - waves @ jnp.linalg.solve(gram, waves.T @ data))

    def improved(rate: Array, data: Array) -> Array:
        """A step of the Gauss-Newton method, of at most a tenth of the frequency."""
        slopes, residual = jax.jacfwd(misfit)(rate, data), misfit(rate, data)
        step = jnp.linalg.solve(slopes.T @ slopes + 1e-18 * jnp.eye(2), slopes.T @ residual)
        moved = rate - jnp.clip(step, -rate[1] / 10, rate[1] / 10)
        return moved.at[0].max(_LEAST_DECAY)

    data = without_lags(responses)
    fixed = jax.lax.stop_gradient(data)
    tried = np.stack(np.meshgrid(_DECAYS, _FREQUENCIES), axis=-1).reshape(-1, 2)
    first = jnp.asarray(tried)[jnp.argmin(jax.lax.map(lambda rate: jnp.sum(misfit(rate, fixed) ** 2), tried))]
    # The last step gives the rate its derivatives.
    rate = improved(jax.lax.fori_loop(0, _STEPS, lambda _, rate: improved(rate, fixed), first), data)
    before, after = jnp.sum(fixed**2), jnp.sum(misfit(jax.lax.stop_gradient(rate), fixed) ** 2)
    matters = before > _LEAST_SHARE * jnp.sum(jax.lax.stop_gradient(responses) ** 2)
    return jnp.where((after < _MOST_LEFT * before) & matters, rate, UNUSED)
