"""Linear theory by fine lattices in NumPy: plates in the frequency domain, and a steady wing."""

import numpy as np

PANELS = 160


def plates(k, places, shapes, moving, ground=None):
    """The generalised load on each of `shapes`, for each plate, when plate `moving[0]` has shape `moving[1]`.

    `places` are (x, z, chord) of the leading edges. The motion is exp(2 i k t), and loads are on each chord.
    """
    omega, edges = 2 * k, np.arange(PANELS) / PANELS
    vortices, controls = edges + 0.25 / PANELS, edges + 0.75 / PANELS

    def upwash(at, source):
        offset = at[:, None] - source
        image = 0 if ground is None else (1 / (at[:, None] - source.conj() + 2j * ground)).real
        return (image - (1 / offset).real) / (2 * np.pi)

    at = np.concatenate([x + 1j * z + chord * controls for x, z, chord in places])
    columns = []
    for x, z, chord in places:
        behind = np.arange(0, 100, chord / PANELS)
        shed = np.diff(np.exp(-1j * omega * behind)) * np.cos(np.pi * behind[1:] / 200) ** 2
        wake = upwash(at, x + 1j * z + chord * (1 + 0.25 / PANELS) + behind[:-1]) @ shed if k else 0 * at.real
        columns.append(upwash(at, x + 1j * z + chord * vortices) + wake[:, None])
    body, shape = moving
    slope = (shape(controls + 0.5 / PANELS) - shape(controls - 0.5 / PANELS)) * PANELS
    wanted = np.zeros((len(places), PANELS), complex)
    wanted[body] = slope + 1j * omega * places[body][2] * shape(controls)
    strengths = np.linalg.solve(np.hstack(columns), wanted.ravel()).reshape(len(places), -1)

    fine = (np.arange(4 * PANELS) + 0.5) / (4 * PANELS)
    loads = []
    for (_, _, chord), gamma in zip(places, strengths, strict=True):
        behind = [np.cumsum(shape(fine)[::-1])[::-1][1::4] / len(fine) for shape in shapes]
        pairs = zip(shapes, behind, strict=True)
        loads.append([2 * gamma @ (shape(vortices) / chord + 1j * omega * area) for shape, area in pairs])
    return np.array(loads)


def plunge(x):
    return 1 + 0 * x


def pitch(x):
    return 0.25 - x


def flap(hinge):
    return lambda x: -np.maximum(x - hinge, 0)


def wing_lift_slope(span, height=None, rows=8, columns=60):
    """That of a flat rectangular wing by horseshoe vortices, with their images if it is at a `height`."""
    sides = span / 2 * np.linspace(-1, 1, columns + 1) * columns / (columns + 0.5)
    x, left = (a.ravel() for a in np.meshgrid((np.arange(rows) + 0.25) / rows, sides[:-1]))
    width = sides[1] - sides[0]

    def downwash(depth):
        dx = x[:, None] + 0.5 / rows - x
        total = 0
        for sign, side in ((1, left), (-1, left + width)):
            dy = left[:, None] + width / 2 - side
            r = np.sqrt(dx**2 + dy**2 + depth**2)
            total = total + sign * (dx / (dx**2 + depth**2) * dy / r + dy / (dy**2 + depth**2) * (1 + dx / r))
        return total / (4 * np.pi)

    matrix = downwash(0) - (0 if height is None else downwash(2 * height))
    return 2 * np.linalg.solve(matrix, np.ones(len(x))).sum() * width / span
