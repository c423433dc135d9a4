"""The outline that is flown is the one that was given, by a k-d tree of dense points on each."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.spatial import cKDTree

import statevortex as sv
from statevortex.common import gathering
from statevortex.inputs.geometry.outlines import as_outline
from statevortex.viscous.circle import laminar_circle
from statevortex.viscous.grid import Grid

X = np.linspace(0, 1, 41)
ROUND = np.exp(1j * np.linspace(0, np.pi, 41))


def mirrored(upper):
    """From the upper side, tail first."""
    return np.r_[upper, np.conj(upper[::-1])]


def rows(points):
    return np.column_stack([np.real(points), np.imag(points)])


def flatback():
    x = 0.7 * (1 + ROUND.real) / 2
    return mirrored(
        (x + 1.5j * (0.2969 * np.sqrt(x) + np.polyval([-0.1036, 0.2843, -0.3516, -0.126, 0], x))) / 0.7
    )


def corrugated(height):
    x = np.linspace(0, 1, 121)
    line = x + 1j * height * np.arcsin(0.98 * np.sin(6 * np.pi * x)) / np.pi
    half = 0.015j * np.sqrt(np.minimum(1, 40 * x * (1 - x)))
    return np.r_[(line + half)[::-1], (line - half)[1:]]


def distance_to_grid(p, points, resolution=1.0):
    def dense(polygon):
        polygon = np.append(polygon, polygon[0])
        return rows(
            np.interp(
                np.linspace(0, len(polygon) - 1, 1 + (len(polygon) - 1) * (8000 // len(polygon))),
                np.arange(len(polygon)),
                polygon,
            )
        )

    grid = Grid.of(laminar_circle(resolution), p.airfoil._outline)
    assert np.all(np.isfinite(grid.area) & (grid.area > 0))
    wall, given = dense(np.asarray(grid.wall)), dense(points)
    return max(cKDTree(a).query(b)[0].max() for a, b in ((wall, given), (given, wall)))


SYMMETRIC = {
    "a bevelled plate": mirrored(np.array([1, 0.9 + 0.02j, 0.1 + 0.02j, 0])),
    "a square by its corners": np.array([0.5j, -0.5j, 1 - 0.5j, 1 + 0.5j]),
    "a thin plate with square ends": mirrored(X[::-1] + 0.01j),
    "a rectangle from a corner of its nose": np.r_[X - 0.1j, 1 + 0.1j * (2 * X - 1), X[::-1] + 0.1j],
    "a flatback": flatback(),
    "a triangle": np.array([1, 0.4j, -0.4j]),
    "a diamond": np.array([1, 0.5 + 0.5j, 0, 0.5 - 0.5j]),
    "a half circle": 1 + 1j * ROUND,
    "a circle": mirrored(0.5 + ROUND / 2),
}


@pytest.mark.filterwarnings("error::statevortex.StatevortexWarning")
@pytest.mark.parametrize("name", SYMMETRIC)
def test_a_symmetric_shape_keeps_its_outline_and_has_no_camber_wherever_it_was_drawn(name):
    p = sv.Section(rows(80 * SYMMETRIC[name] + 13 + 7j))
    assert distance_to_grid(p, SYMMETRIC[name]) < 0.006
    assert np.abs(p.airfoil.camber(X)).max() < 5e-4


@pytest.mark.filterwarnings("error::statevortex.StatevortexWarning")
def test_a_curved_plate_with_square_edges_has_the_camber_of_its_middle():
    arc = np.exp(1j * np.linspace(np.pi / 2 - 0.2, np.pi / 2 + 0.2, 30))
    airfoil = sv.Airfoil.from_points(np.r_[1.008 * arc, 0.992 * arc[::-1]])
    np.testing.assert_allclose(airfoil.camber(X), 2 * np.tan(0.1) * X * (1 - X), atol=1e-3)


def test_a_gurney_flap_leaves_the_chord_where_it_was():
    x = (1 + ROUND.real) / 2
    side = x + 0.16j * np.sqrt(x) * (1 - x)
    points = np.r_[side, side[::-1].conj()[1:-3], 0.99 - 0.002j, 0.99 - 0.03j, 1 - 0.03j, 1]
    np.testing.assert_allclose(as_outline(points), points[:-1], atol=1e-9)


def test_a_case_takes_the_resolution_that_its_outline_needs_and_python_is_told_it(tmp_path):
    np.savetxt(tmp_path / "wing.dat", rows(points := corrugated(0.08)))
    (tmp_path / "case.toml").write_text(
        '[model]\nkind = "viscous"\nt_end = 1\n[section]\nairfoil = "wing.dat"\nreynolds = 500\n'
    )
    case = sv.load_case(tmp_path)
    assert (
        distance_to_grid(case.p, points, case.model.resolution)
        < 0.008
        < distance_to_grid(case.p, points) + 1e-3
    )
    with pytest.warns(sv.ResolutionWarning, match=f"needs resolution = {case.model.resolution:g}"):
        sv.Viscous().check(case.p, 1.0)


@settings(derandomize=True, database=None, deadline=None, max_examples=30)
@given(
    st.lists(st.floats(0.25, 1), min_size=4, max_size=24),
    st.floats(0.05, 1),
    st.integers(1, 8),
    st.floats(0, 1),
)
def test_the_wall_of_any_simple_outline_is_near_it_or_a_note_says_how_far(radii, height, pieces, twist):
    """The outlines are star-shaped polygons, which may be jagged, thin or given by many points."""
    corners = np.array(radii) * np.exp(2j * np.pi * (twist + np.arange(len(radii))) / len(radii))
    corners = np.append(corners, corners[0])
    points = np.interp(np.arange(pieces * len(radii) + 1) / pieces, np.arange(len(corners)), corners)
    points = points.real + 1j * height * points.imag
    with gathering(silent=True) as notes:
        try:
            p = sv.Section(rows(points), reynolds=200.0)
        except sv.InputError as refusal:
            assume("once round" not in str(refusal) and "along x" not in str(refusal))
            raise
        sv.Viscous().check(p, 1.0)
        on_chord = as_outline(points)
    told = [
        float(match[1])
        for note in notes
        if (match := re.search(r"up to (\S+) chords from the outline", note))
    ]
    # The points are only moved, turned and scaled, unless a note says that some were repaired.
    if not any(word in note for note in notes for word in ("dropped", "short")):
        shapes = (
            abs(np.sum(np.imag(z.conj() * np.roll(z, -1)))) / np.abs(z - z[:, None]).max() ** 2
            for z in (points, on_chord)
        )
        assert next(shapes) == pytest.approx(next(shapes), rel=1e-6)
    assert distance_to_grid(p, on_chord) <= 1.1 * max(told, default=0.008)


def test_a_name_its_file_and_its_points_are_one_airfoil():
    pytest.importorskip("neuralfoil")
    from statevortex.inputs.geometry.outlines import _uiuc_file

    path = _uiuc_file("ag35")
    points = np.loadtxt(path, skiprows=1)
    with warnings.catch_warnings(action="ignore"):
        airfoils = (
            sv.load_case(
                "sd7003-polar", ["section.airfoil=ag35", "section.polar=neuralfoil", "section.reynolds=1e6"]
            ).p.airfoil,
            sv.read_airfoil(path),
            sv.Section(3 * points.T[:, ::-1] + 1).airfoil,
        )
        lifts = [sv.Polar.neuralfoil(each, 1e6)(0.03)[0] for each in ("ag35", points, 3 * points + 1)]
    assert np.ptp([each.camber(X) for each in airfoils], axis=0).max() < 2e-4 and np.ptp(lifts) < 0.003


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (X, "rows of x and z"),
        (rows(ROUND[:20]), "both surfaces"),
        ([[1, 0], [0, np.nan], [0, 0], [1, 1]], "line 2"),
    ],
)
def test_what_is_no_outline_is_refused(points, cause):
    with pytest.raises(sv.InputError, match=cause):
        sv.Section(points)
