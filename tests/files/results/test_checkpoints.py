"""Stored work is taken up on another processor, and is never mixed with other work."""

import json
import shutil
import subprocess
import sys

import jax.numpy as jnp
import numpy as np
import pytest

import statevortex as sv
from statevortex.common import Resolution

MODEL, TIMES = sv.Wagner(dt=0.1), np.arange(9.0)
LAST_DIGITS = 1 + 4e-15


class Watched(sv.Checkpoint):
    saved = 0

    def save(self, index, chunk):
        self.saved += 1
        super().save(index, chunk)


def computed(folder, p, model=MODEL):
    """Whether a run had to compute anything."""
    sv.simulate(model, p, 2.0, checkpoint=(kept := Watched(folder)))
    return kept.saved > 0


def swept(folder, p, vary, model=MODEL):
    sv.sweep(model, p, 2.0, vary, checkpoint=(kept := Watched(folder)))
    return kept.saved > 0


def as_format(version, folder, changes=lambda facts: facts):
    """Older formats have digests and no arrays."""
    facts = json.loads((folder / "checkpoint.json").read_text())["identity"]
    (folder / "checkpoint.json").write_text(
        json.dumps({"format_version": version, "identity": changes(facts)})
    )
    (folder / "identity.npz").unlink()


SECTIONS = {
    "number": lambda scale: sv.Section(pivot=0.3 * scale),
    "table": lambda scale: sv.Section(motion=sv.Motion(sv.table(TIMES, 0.01 * scale * np.sqrt(TIMES + 1)))),
    "function": lambda scale: sv.Section(motion=sv.Motion(lambda t: 0.01 * scale * jnp.sin(t))),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SECTIONS)
def test_numbers_are_compared_to_rounding(tmp_path, kind):
    assert computed(tmp_path, SECTIONS[kind](1.0)) and not computed(tmp_path, SECTIONS[kind](LAST_DIGITS))
    with pytest.raises(sv.InputError, match=r"holds (unfinished )?work"):
        computed(tmp_path, SECTIONS[kind](1 + 1e-7))


def test_an_old_digest_that_may_be_rounding_goes_on_with_a_note(tmp_path):
    computed(tmp_path, SECTIONS["table"](1.0))
    as_format(3, tmp_path)
    with pytest.warns(sv.SetupWarning, match="only digests"):
        assert not computed(tmp_path, SECTIONS["table"](LAST_DIGITS))
    for change in ({"pivot": 0.3}, {"airfoil": "naca2412"}):
        with pytest.raises(sv.InputError, match="holds unfinished work"):
            computed(tmp_path, sv.Section(motion=SECTIONS["table"](1.0).motion, **change))


def test_an_old_sweep_over_other_values_is_still_refused(tmp_path):
    swept(tmp_path, sv.Section(), {"pivot": [0.1, 0.2]})
    as_format(2, tmp_path)
    with pytest.raises(sv.InputError, match=r"another cases\.varied\.pivot"):
        swept(tmp_path, sv.Section(), {"pivot": [0.1, 0.3]})


@pytest.mark.filterwarnings("ignore:the critical LESP is estimated")
def test_old_work_with_the_earlier_estimate_goes_on_and_with_a_typed_lesp_does_not(tmp_path):
    """Release 1.2 estimated this value for the SD7003 at this Reynolds number."""
    model, p = sv.LVE(dt=0.1), sv.Section("sd7003", lesp_crit="estimate", reynolds=1000.0)
    for name, stored in (("estimate", "0.0646261672324665"), ("typed", "0.065")):
        computed(tmp_path / name, p, model)
        as_format(3, tmp_path / name, lambda facts, stored=stored: facts | {"p.lesp_crit": stored})
    with pytest.warns(sv.SetupWarning, match="fitted again"):
        assert not computed(tmp_path / "estimate", p, model)
    with pytest.raises(sv.InputError, match=r"another p\.lesp_crit"):
        computed(tmp_path / "typed", p, model)


def test_a_stray_copy_is_passed_over_and_a_chunk_of_other_work_is_computed_again(tmp_path):
    own, other, vary = tmp_path / "own", tmp_path / "other", {"pivot": [0.1, 0.2]}
    first, second = (sv.Section(motion=sv.Motion(angle)) for angle in (0.1, 0.2))
    right = sv.sweep(MODEL, first, 2.0, vary, checkpoint=sv.Checkpoint(own))
    swept(other, second, vary)
    shutil.copy(other / "chunk-000000001.npz", own / "chunk-000000001 (copy).npz")
    assert not swept(own, first, vary)
    shutil.copy(other / "chunk-000000001.npz", own)
    with pytest.warns(sv.SetupWarning, match="chunk of other work"):
        np.testing.assert_array_equal(
            sv.sweep(MODEL, first, 2.0, vary, checkpoint=sv.Checkpoint(own)).cl, right.cl
        )


def test_a_folder_is_refused_while_it_is_held_and_a_kill_frees_it(tmp_path):
    hold = "import filelock, sys\nwith filelock.FileLock(sys.argv[1]): print(flush=True); input()"
    words = [sys.executable, "-c", hold, tmp_path / ".lock"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(sv.InputError, match="in use"):
            computed(tmp_path, sv.Section())
        holder.kill()
    assert computed(tmp_path, sv.Section()) and not (tmp_path / ".lock").exists()


def test_a_resumed_sweep_gives_its_notes_with_their_kinds(tmp_path):
    p = sv.Section(motion=sv.Motion(sv.sine(0.1, 1.0)))
    for _ in range(2):
        with pytest.warns(sv.ResolutionWarning) as caught:
            sv.sweep(
                MODEL, p, 2.0, {"motion.pitch.k": [1, 4]}, outputs=["cl"], checkpoint=sv.Checkpoint(tmp_path)
            )
        assert [each.message.args[0].kind for each in caught] == [Resolution.COARSE_MOTION]


def test_only_old_work_goes_on_with_an_outline_that_is_now_read_otherwise(tmp_path):
    before, now = (sv.Section([[1, 0], [0.3, top], [0, 0], [0.3, -0.05], [1, 0]]) for top in (0.08, 0.07))
    computed(tmp_path, before)
    with pytest.raises(sv.InputError, match="holds unfinished work"):
        computed(tmp_path, now)
    as_format(3, tmp_path)
    with pytest.warns(sv.SetupWarning, match="before outlines kept their corners"):
        assert not computed(tmp_path, now)
