"""A flat plate in small harmonic motion or a harmonic gust. Amplitudes multiply exp(2 i k t)."""

import numpy as np
from numpy.typing import ArrayLike


def theodorsen(k: ArrayLike) -> np.ndarray:
    """Theodorsen's function C(k) = H1 / (H1 + i H0), of Hankel functions of the second kind.

    Args:
        k: the reduced frequency, omega c / 2U.
    """
    from scipy.special import hankel2e

    k = np.asarray(k, float)
    safe = np.where(k == 0, 1, np.abs(k))
    c = np.where(k == 0, 1, 1 / (1 + 1j * hankel2e(0, safe) / hankel2e(1, safe)))
    return np.where(k < 0, c.conj(), c)[()]


def sears(k: ArrayLike) -> np.ndarray:
    """Sears's function, cl / (2 pi w), for a gust w whose phase is taken at the leading edge.

    Args:
        k: the reduced frequency, omega c / 2U.
    """
    from scipy.special import j0, j1

    k = np.asarray(k, float)
    return (theodorsen(k) * (j0(k) - 1j * j1(k)) + 1j * j1(k)) * np.exp(-1j * k)


def _circulatory_angle(k: np.ndarray, pitch: ArrayLike, plunge: ArrayLike, pivot: float) -> np.ndarray:
    """C(k) times the angle of attack at three quarters of the chord."""
    return theodorsen(k) * (np.multiply(pitch, 1 + 2j * k * (0.75 - pivot)) - 2j * k * plunge)


def theodorsen_loads(
    k: ArrayLike, pitch: ArrayLike = 0.0, plunge: ArrayLike = 0.0, pivot: float = 0.25
) -> tuple[np.ndarray, np.ndarray]:
    """The complex amplitudes of cl, and of cm about the quarter chord (Theodorsen, NACA Report 496).

    Args:
        k: the reduced frequency, omega c / 2U.
        pitch, plunge: complex amplitudes of exp(2 i k t), in radians nose-up and in chords up.
        pivot: the axis of pitch, as a fraction of the chord.
    """
    k = np.asarray(k, float)
    s = 2j * k
    spin, heave = s * pitch, -s * s * plunge
    cl = np.pi / 2 * (spin + heave + (0.5 - pivot) * s * spin) + 2 * np.pi * _circulatory_angle(
        k, pitch, plunge, pivot
    )
    return cl, -np.pi / 8 * (2 * spin + heave + (5 / 8 - pivot) * s * spin)


def garrick(k: ArrayLike, pitch: ArrayLike = 0.0, plunge: ArrayLike = 0.0, pivot: float = 0.25) -> np.ndarray:
    """The mean thrust coefficient, which is suction less the tilted lift (Garrick, NACA Report 567).

    For plunge alone it is 4 pi (k plunge)^2 |C(k)|^2.

    Args:
        k: the reduced frequency, omega c / 2U.
        pitch, plunge: complex amplitudes of exp(2 i k t), in radians nose-up and in chords up.
        pivot: the axis of pitch, as a fraction of the chord.
    """
    k = np.asarray(k, float)
    a0 = _circulatory_angle(k, pitch, plunge, pivot) - 0.5j * k * pitch
    cl = theodorsen_loads(k, pitch, plunge, pivot)[0]
    return np.pi * np.abs(a0) ** 2 - np.real(cl * np.conj(pitch)) / 2
