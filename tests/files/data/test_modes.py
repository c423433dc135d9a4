"""Tables of modes, under other names and with columns that are not what they seem."""

import numpy as np
import pytest

import statevortex as sv
from statevortex.files.data.modes import read_modes

ETA = np.linspace(0, 1, 6)
BENDING, TWIST = np.array([ETA**2, 0 * ETA]), np.array([0 * ETA, np.sin(np.pi / 2 * ETA)])
NUMBERS = {"mode": [[1], [2]], "freq": [[8], [15]]}


def write(path, columns):
    values = np.reshape(np.broadcast_arrays(*columns.values()), (len(columns), -1)).T
    np.savetxt(path, values, delimiter=",", header=",".join(columns), comments="")
    return path


@pytest.mark.parametrize(
    ("station", "scale", "in_metres"),
    [
        ("y (mm)", 1000, True),
        ("y", 1, True),
        ("span (%)", 100, False),
        ("span (-)", 1, False),
        ("eta", 1, False),
    ],
)
def test_a_station_is_a_length_or_a_share_of_the_semispan(tmp_path, station, scale, in_metres):
    columns = NUMBERS | {station: scale * ETA, "z": 0.1 * ETA, "uz": BENDING, "theta": TWIST}
    modes = read_modes(write(tmp_path / "m.csv", columns))
    assert modes.in_metres == in_metres
    np.testing.assert_allclose([modes.y, *modes.bending], [ETA, *BENDING])


def test_z_is_bending_only_if_it_differs_between_modes_and_a_case_can_name_another(tmp_path, command):
    columns = NUMBERS | {"eta": ETA, "z": BENDING, "twist": TWIST}
    np.testing.assert_allclose(read_modes(write(tmp_path / "m.csv", columns)).bending, BENDING)
    path = write(tmp_path / "m.csv", columns | {"z": 0.1 * ETA, "T3": BENDING})
    with pytest.raises(sv.InputError, match=r"z is a coordinate.*columns\.modes\.bending"):
        read_modes(path)
    status, printed, _ = command("table m.csv --set columns.modes.bending=T3")
    assert (status, printed.split(",")[0]) == (0, "m.csv: modes")
    assert printed.splitlines()[-1].split()[1::4] == ["T3", "bending"]


@pytest.mark.parametrize(("noise", "beside"), [(1e-8, {}), (1e-3, {"chordwise": [0 * ETA, ETA**2, 0 * ETA]})])
def test_a_mode_in_the_plane_of_the_wing_is_left_out(tmp_path, noise, beside):
    columns = {"mode": [[1], [2], [3]], "hertz": [[8], [11], [15]], "eta": ETA}
    columns |= {"bending": np.insert(BENDING, 1, 0, 0), "twist": np.insert(TWIST, 1, noise * ETA, 0)}
    with pytest.warns(UserWarning, match="mode 2 is left out"):
        modes = read_modes(write(tmp_path / "m.csv", columns | beside))
    np.testing.assert_allclose(modes.hertz, [8, 15])
    np.testing.assert_allclose(modes.twist, TWIST)


@pytest.mark.parametrize(
    ("leak", "beside", "evidence"),
    [
        (0.04 * ETA**2, {"edgewise": [0 * ETA, ETA**2, 0 * ETA]}, "mostly along the chord"),
        (0.04 * ETA**2, {"edgewise": [0 * ETA, ETA**2, 0 * ETA], "modal_mass": 1.0}, "hardly bends"),
        (-0.04 * ETA**2, {}, "shape of mode 1"),
        (ETA**2.1, {}, "shape of mode 1"),
        (0.02 * np.sin(9 * ETA), {}, "reaches only 0.019"),
    ],
)
def test_an_edgewise_mode_that_leaks_into_the_flapwise_column_is_left_out(tmp_path, leak, beside, evidence):
    columns = {"mode": [[1], [2], [3]], "hertz": [[8], [11], [15]], "eta": ETA}
    columns |= {"bending": np.insert(BENDING, 1, leak, 0), "twist": np.insert(TWIST, 1, 0, 0)}
    with pytest.warns(sv.InputWarning, match=f"mode 2 is left out.*{evidence}"):
        np.testing.assert_allclose(read_modes(write(tmp_path / "m.csv", columns | beside)).hertz, [8, 15])


@pytest.mark.parametrize(
    ("bending", "twist"), [("bending (m)", "twist (deg)"), ("bending (mm)", "twist (rad)")]
)
def test_modes_with_a_peak_of_one_are_kept_whatever_their_units(tmp_path, bending, twist):
    columns = {"mode": [[1], [2], [3]], "hertz": [[8], [11], [15]], "eta": ETA}
    columns |= {bending: [ETA**2, 0 * ETA, ETA**2 * (5 * ETA - 4)], twist: [0 * ETA, TWIST[1], 0 * ETA]}
    assert len(read_modes(write(tmp_path / "m.csv", columns)).hertz) == 3


def test_a_second_mode_of_bending_is_kept_at_any_scale(tmp_path):
    columns = {"mode": [[1], [2], [3]], "hertz": [[8], [11], [15]], "eta": ETA}
    second = 0.02 * ETA**2 * (5 * ETA - 4)
    columns |= {"bending": np.insert(3 * BENDING, 1, second, 0), "twist": np.insert(TWIST, 1, 0, 0)}
    np.testing.assert_allclose(read_modes(write(tmp_path / "m.csv", columns)).bending[1], second)
