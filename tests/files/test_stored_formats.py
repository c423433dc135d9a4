"""Files in each released format still open. Add a folder for a new version, and never remake an old one.

Format 1 holds a run of `arguments()` below and that run's checkpoint.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

import statevortex as sv
from statevortex.files.results import checkpoints, datasets

STORED = sorted((Path(__file__).parent / "stored").iterdir())
each_format = pytest.mark.parametrize("folder", STORED, ids=lambda folder: folder.name)


def arguments():
    p = sv.Section(lesp_crit=0.15, motion=sv.Motion(0.5), structure=sv.TypicalSection(initial_pitch=0.0))
    return sv.Coupled(sv.LVE(dt=0.1), sv.PitchPlunge()), p, 1.0


def test_the_present_formats_are_stored():
    newest = max(datasets.FORMAT_VERSION, checkpoints.FORMAT_VERSION)
    assert [folder.name for folder in STORED] == [f"format-{n + 1}" for n in range(newest)]


@each_format
def test_a_stored_result_opens_whole(folder):
    result = sv.open_result(folder / "result.nc")
    assert (result.status, result.sizes["t"], result.sizes["snapshot"]) == ("ok", 11, 3)
    assert result.alpha[0] == pytest.approx(np.degrees(0.5)) and result.lesp[-1] == pytest.approx(0.15)
    assert float(result.wake_circulation[-1].sum() + result.circulation[-1]) == pytest.approx(0, abs=1e-6)


@each_format
def test_a_stored_checkpoint_is_read_and_not_computed_again(folder, tmp_path):
    class ReadOnly(sv.Checkpoint):
        def save(self, index, chunk):
            pytest.fail("a stored chunk was computed again")

    kept = ReadOnly(shutil.copytree(folder / "checkpoint", tmp_path / "checkpoint"))
    solution = sv.simulate(*arguments(), stride=5, checkpoint=kept)
    np.testing.assert_array_equal(solution.cl, sv.open_result(folder / "result.nc").cl)
    assert solution.state.structure.h == solution.h[-1] > 0


def test_a_result_from_a_later_release_is_refused(tmp_path):
    later = sv.open_result(STORED[0] / "result.nc").assign_attrs(format_version=datasets.FORMAT_VERSION + 1)
    later.to_netcdf(tmp_path / "later.nc", engine="h5netcdf")
    with pytest.raises(sv.InputError, match="upgrade"):
        sv.open_result(tmp_path / "later.nc")
