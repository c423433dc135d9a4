import contextlib
import csv
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from statevortex import Airfoil, InputError
from statevortex.files.data.coordinates import read_airfoil, read_coordinates, write_coordinates
from statevortex.inputs.geometry.thickness import Contour

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100)


def section(camber=0.03, thickness=0.12, stations=31, base=0.0):
    """Upper and lower surfaces, nose to tail, about the camber line `4 camber x (1 - x)`."""
    x = (1 - np.cos(np.linspace(0, np.pi, stations))) / 2
    half = thickness * np.sqrt(27 * x) * (1 - x) / 4 + base * x / 2
    return [x + 1j * (4 * camber * x * (1 - x) + side * half) for side in (1, -1)]


def selig(upper, lower):
    return np.r_[upper[::-1], lower[1:]]


def rows(points, form="{:.9f} {:.9f}"):
    return "".join(form.format(point.real, point.imag) + "\n" for point in points)


def columns(*values):
    return "\n".join(" ".join(f"{value:.9f}" for value in row) for row in zip(*values, strict=True))


UPPER, LOWER = section(base=0.004)
LOOP = selig(UPPER, LOWER)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("airfoils") / "foil.dat"

    def write(text):
        path.write_text(text, encoding="utf-8")
        return path

    return write


def outline(path):
    return read_coordinates(path) @ [1, 1j]


FORMS = {
    "no title": rows(LOOP),
    "title of numbers": "20 32 airfoil\n" + rows(LOOP),
    "header and footer": "Foil\nfrom Report 12\n" + rows(LOOP) + "\n(12%)\nDrawn at 1.5 scale\n12 14\n",
    "one count": "Foil\n61\n" + rows(LOOP),
    "counts over Selig order": "61 30\n" + rows(LOOP),
    "grid bounds": "Foil\n-2.0 3.0 -2.5 3.5\n" + rows(LOOP),
    "lower first": rows(LOOP[::-1]),
    "Lednicer": "Foil\n31. 31.\n\n" + rows(UPPER) + "\n" + rows(LOWER),
    "Lednicer in percent": "Foil\n31 31\n" + rows(100 * UPPER) + rows(100 * LOWER),
    "labelled surfaces": "Lower\n" + rows(LOWER) + "Upper\n" + rows(UPPER[1:]),
    "both from the tail": rows(UPPER[::-1]) + rows(LOWER[::-1]),
    "loop from the nose": rows(UPPER) + rows(LOWER[::-1]),
    "closed across the base": rows([1, *LOOP, 1]),
    "repeated points": rows(np.repeat(LOOP, 2)),
    "millimetres": "X(mm),Y(mm)\n" + rows(250 * LOOP, "{:.7f},{:.7f}"),
    "decimal commas": rows(LOOP, "{:.9f};{:.9f}").replace(".", ","),
    "decimal commas and blanks": rows(LOOP).replace(".", ","),
    "Fortran": rows(LOOP, "{:.9E}\t{:.9E}").replace("E", "D"),
    "fixed width": rows(LOOP, "{:11.9f}{:12.9f}"),
    "pairs": rows(LOOP, "({:.9f}, {:.9f}),"),
    "in space": rows(LOOP, "{:.9f} 0 {:.9f}"),
    "numbered": columns(range(1, 62), LOOP.real, LOOP.imag),
    "in a tilted plane": columns(LOOP.real, 3 + LOOP.imag * np.sin(0.07), LOOP.imag * np.cos(0.07)),
    "in a swept plane": columns(LOOP.real * np.cos(0.3), LOOP.imag, 5 + LOOP.real * np.sin(0.3)),
    "across x": columns(2 + 0 * LOOP.real, LOOP.real, LOOP.imag),
    "grouped and numbered": "".join(f"1 {i} {z.real:.9f} {z.imag:.9f} 0\n" for i, z in enumerate(LOOP, 1))
    + "1 0",
    "labelled": "".join(f"Point.{i};{z.real:.9f};0;{z.imag:.9f}\n" for i, z in enumerate(LOOP, 1)),
    "as AutoCAD lists it": rows(LOOP, "   at point  X= {:.9f}  Y= {:.9f}  Z= 0.0000"),
    "with units": rows(250 * LOOP, "{:.7f}mm\t{:.7f}mm\t0mm"),
    "with two units": rows(LOOP.real + 1000j * LOOP.imag, "{:.9f} m, {:.7f} mm"),
    "with units in capitals": rows(250 * LOOP, "{:.7f} MM {:.7f} MM"),
    "x named last": "z/c, x/c\n" + rows(LOOP, "{1:.9f},{0:.9f}"),
    "reversed with a number": "Z (mm) Y (mm) X (mm) No\n"
    + columns(LOOP.imag, 0 * LOOP.real, LOOP.real, range(61)),
    "three columns": columns(UPPER.real, UPPER.imag, LOWER.imag),
    "four columns": columns(UPPER.real, UPPER.imag, LOWER.real, LOWER.imag),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_airfoil(file, form):
    np.testing.assert_allclose(outline(file(FORMS[form])), LOOP, atol=1e-8)


@pytest.mark.parametrize(
    ("row", "typed", "message"),
    [
        (10, "0.75 ......", "dropped '0.75 ......', which is not 2 numbers"),
        (10, "0.75 O.O56", "dropped '0.75 O.O56'"),
        (10, "about 0.75 0.056", "dropped 'about"),
        (10, "0.75 nan", "dropped '0.75 nan'"),
        (10, "75.0 0.056", r"dropped \(75, 0.056\), which lies far off"),
        (10, "0.075 0.056", r"dropped \(0.075, 0.056\)"),
        (10, "0.75 -0.056", r"dropped \(0.75, -0.056\)"),
        (10, "0.75 0.56", r"dropped \(0.75, 0.56\)"),
        (61, "100.0 0", r"dropped \(100, 0\)"),
    ],
)
def test_a_mistyped_row_is_dropped_and_reported(file, row, typed, message):
    path = file("Foil\n" + rows(LOOP[:row]) + typed + "\n" + rows(LOOP[row + 1 :]))
    with pytest.warns(UserWarning, match=rf"foil\.dat, line {row + 2}: {message}"):
        np.testing.assert_allclose(outline(path), np.r_[LOOP[:row], LOOP[row + 1 :]], atol=1e-8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows(LOOP) + "In percent\n" + rows(100 * LOOP), "line 63: ignored these further points"),
        (rows(LOOP) + "Camber line\n" + rows((UPPER + LOWER) / 2), "line 63: ignored these further points"),
        (rows(LOOP[:-5]), "one surface stops 7% of the chord short"),
        (rows(LOOP * np.exp(-0.1j)), "the chord is 5.73 deg nose-up"),
        (rows(1 - LOOP.conj()), "the blunter end is at the larger x"),
        (rows(selig(UPPER - 0.04j * UPPER.real, LOWER + 0.04j * LOWER.real)), "the surfaces cross"),
    ],
    ids=["repeated", "camber line", "cut short", "tilted", "back to front", "crossed"],
)
def test_doubts_are_reported(file, text, message):
    with pytest.warns(UserWarning) as notes:
        read_coordinates(file(text))
    assert any(message in str(note.message) for note in notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "found no rows"),
        ("1 0\n0 0\n1 0\n", "too few points"),
        (rows(UPPER), "do not run along both surfaces"),
        (rows(LOOP[:45]), "do not run along both surfaces"),
        (rows(LOOP) + rows(LOOP), "do not run once round"),
        (rows(LOOP) + "999.0 999.0\n" + rows(1 + LOOP / 4), "holds 2 elements, from lines 1, 63"),
        (
            rows(LOOP / 8 - 0.1) + rows(LOOP) + rows(1 + LOOP / (4 + 2j)),
            "holds 3 elements, from lines 1, 62, 123",
        ),
        ("Slat\n" + rows(LOOP / 8 - 0.1) + "Main\n" + rows(LOOP), "holds 2 elements"),
        (rows(np.random.default_rng(0).permutation(LOOP)), "do not run once round"),
        (rows(LOOP, "{1:.6f} {0:.6f}"), "x, which must be the first column"),
        (rows(LOOP, "{:.6f} {:.6f})").replace(" -", " ("), "line 3.: many numbers are in brackets"),
        (rows(LOOP[:30]) + rows(LOOP[30:], "{:.6f} {:.6f}x"), "line 31: .* is not a row of 2 numbers"),
        ("Step\n1 2\n" * 100, "text keeps interrupting"),
    ],
    ids=range(13),
)
def test_what_is_no_airfoil_is_refused(file, text, message):
    with pytest.raises(InputError, match=rf"foil\.dat.*{message}"):
        read_coordinates(file(text))


@seeded
@given(
    st.floats(-0.08, 0.08),
    st.floats(0.03, 0.25),
    st.integers(25, 120),
    st.floats(0.01, 1000),
    st.floats(-0.5, 0.5),
    st.complex_numbers(min_magnitude=1.5, max_magnitude=5),
    st.booleans(),
)
def test_size_place_and_direction_do_not_matter(file, camber, thickness, count, chord, tilt, shift, reverse):
    loop = (selig(*section(camber, thickness, count)) * np.exp(1j * tilt) + shift) * chord
    path = file(rows(loop[::-1] if reverse else loop, "{:.12e} {:.12e}"))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*the chord is .* deg nose")
        contour = Contour.from_outline(outline(path))
    assert contour.thickness.max() == pytest.approx(thickness, abs=2e-4)
    np.testing.assert_allclose(contour.camber, 4 * camber * contour.x * (1 - contour.x), atol=1e-3)


@seeded
@given(st.lists(st.tuples(st.integers(-1, 3), st.integers(-1, 1)), max_size=12))
def test_any_points_are_read_or_refused(file, points):
    with warnings.catch_warnings(action="ignore", category=UserWarning), contextlib.suppress(InputError):
        assert np.isfinite(read_airfoil(file(rows(complex(*p) for p in points))).coefficients).all()


def test_the_slope_is_right_up_to_the_nose(file):
    x = np.linspace(0, 1, 101)
    airfoil = read_airfoil(file(rows(selig(*section(stations=61)))))
    np.testing.assert_allclose(airfoil.line(x)[1], 0.12 * (1 - 2 * x), atol=1e-3)


@pytest.mark.parametrize(("stations", "decimals", "error"), [(61, 5, 1e-4), (31, 5, 5e-4), (18, 4, 2e-3)])
def test_coarse_rounded_points_barely_shift_the_lesp(file, stations, decimals, error):
    """Camber shifts the LESP by the mean of its slope over Glauert's angle, which is zero for a parabola."""
    x = (1 - np.cos((np.arange(100) + 0.5) * np.pi / 100)) / 2
    airfoil = read_airfoil(file(rows(selig(*section(stations=stations)).round(decimals))))
    assert abs(airfoil.line(x)[1].mean()) < error


def test_thickness_laid_off_normal_to_the_camber_line_does_not_bend_it(file):
    upper, lower = section(0.04, stations=61)
    x = upper.real
    offset = (upper - lower) / 2 * np.exp(1j * np.arctan(0.16 * (1 - 2 * x)))
    airfoil = read_airfoil(file(rows(selig((upper + lower) / 2 + offset, (upper + lower) / 2 - offset))))
    np.testing.assert_allclose(airfoil.line(x)[1], 0.16 * (1 - 2 * x), atol=0.01)


def test_a_flat_bottom_of_two_points_stays_flat(file):
    upper = section(0.0)[0]
    contour = Contour.from_outline(outline(file(rows([*upper[::-1], 1]))))
    assert np.abs(contour.lower).max() < 0.002


def test_written_coordinates_read_back(tmp_path):
    write_coordinates(tmp_path / "a.dat", np.column_stack([LOOP.real, LOOP.imag]), "Two\nlines")
    assert (tmp_path / "a.dat").read_text().startswith("Two lines\n 1.0000000000  0.0020000000\n")
    np.testing.assert_allclose(outline(tmp_path / "a.dat"), LOOP, atol=1e-9)
    with pytest.raises(InputError, match="rows of two finite numbers"):
        write_coordinates(tmp_path / "b.dat", [[0, np.nan]], "")


def test_the_sd7003_file_gives_the_named_airfoil(shared):
    x = np.linspace(0, 1, 201)
    height, slope = read_airfoil(shared / "cases" / "ramp25" / "sd7003.dat").line(x)
    np.testing.assert_allclose(height, Airfoil.named("sd7003").line(x)[0], atol=2e-4)
    np.testing.assert_allclose(slope, Airfoil.named("sd7003").line(x)[1], atol=0.015)


def test_published_files_have_their_known_thickness_and_camber(shared):
    for row in csv.DictReader((shared / "airfoils" / "index.tsv").read_text().splitlines(), delimiter="\t"):
        if row["thickness"] != "NA":
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                contour = Contour.from_outline(outline(shared / "airfoils" / row["file"]))
            cambers = [float(row[key]) for key in row if key.startswith("camber") and row[key] != "NA"]
            assert contour.thickness.max() == pytest.approx(float(row["thickness"]), abs=1e-3), row["file"]
            assert np.abs(contour.camber.max() - np.array(cambers)).min() < 1e-3, row["file"]


def _ellipse_rows(angles):
    return "".join(f"{(1 + np.cos(a)) / 2:.6f} {0.06 * np.sin(a):.6f}\n" for a in angles)


@pytest.mark.parametrize("marker", ["0.25 0", "0.3 0.02", "0 0"])
def test_a_reference_point_is_no_part_of_the_outline(tmp_path, marker):
    rows = _ellipse_rows(np.linspace(0, 2 * np.pi, 61))
    (tmp_path / "plain").write_text(rows)
    (tmp_path / "aerodyn").write_text(f"62 NumCoords ! count\n! reference\n{marker}\n! shape\n{rows}")
    (tmp_path / "bare").write_text(f"{marker}\n{rows}")
    plain = read_coordinates(tmp_path / "plain")
    np.testing.assert_array_equal(read_coordinates(tmp_path / "aerodyn"), plain)
    with pytest.warns(UserWarning, match="line 1: took .* for a reference point"):
        np.testing.assert_array_equal(read_coordinates(tmp_path / "bare"), plain)


@pytest.mark.parametrize("symmetric", [0, 1])
def test_openvsp_s_two_forms(tmp_path, symmetric):
    upper, lower = (_ellipse_rows(side * np.linspace(np.pi, 0, 31)) for side in (1, -1))
    body = upper if symmetric else f"31\tNum Pnts Lower\n{upper}\n{lower}"
    (tmp_path / "a.af").write_text(
        f"DEMO GEOM AIRFOIL FILE\nNACA 0012\n{symmetric}\tSym Flag (0 - No, 1 - Yes)\n"
        f"31\tNum Pnts Upper\n{body}"
    )
    x, z = read_coordinates(tmp_path / "a.af").T
    assert (len(x), z.min(), z.max()) == pytest.approx((61, -0.06, 0.06))
