"""A command loses nothing to a full disk, a kill or another command, and refuses at once what cannot end."""

import resource
import signal
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import statevortex as sv
from statevortex.cli import run
from statevortex.files.folders import locked, prepare_folder
from statevortex.running import memory, progress
from statevortex.studies.sweeping import batches

CHEAP = "flutter --set model.kind=wagner --set model.t_end=2 --no-plot"
VISCOUS = "viscous-harvester --set model.resolution=0.5 --no-plot"


def names_in(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def test_a_folder_in_use_is_refused_or_else_numbered(command):
    with locked(prepare_folder(Path("flutter-results"))):
        status, _, errors = command(f"run {CHEAP} -o flutter-results --overwrite")
        assert status == 2 and "in use" in errors
        assert command(f"run {CHEAP}")[0] == 0
    assert (names_in("flutter-results"), names_in("flutter-2-results")) == ([], ["loads.csv", "result.nc"])


@pytest.mark.parametrize("folder", ["", "-o flutter-results"])
def test_a_run_that_dies_between_its_files_resumes_in_its_folder(command, monkeypatch, folder):
    def die(path, *_):
        path.with_name(".partial-1-result.nc").write_bytes(b"HDF")
        raise KeyboardInterrupt

    with monkeypatch.context() as patched:
        patched.setattr(run, "save_result", die)
        assert command(f"run {CHEAP} {folder}")[0] == 130
    before = Path("flutter-results/loads.csv").read_text()
    assert command(f"run {CHEAP} {folder} --set structure.speed=1")[0] == 2
    monkeypatch.setattr(sv.Checkpoint, "save", lambda *_: pytest.fail("the run was computed again"))
    assert command(f"run {CHEAP} {folder}")[0] == 0
    assert names_in("flutter-results") == ["loads.csv", "result.nc"]
    assert Path("flutter-results/loads.csv").read_text() == before


@pytest.mark.slow
def test_a_full_disk_is_one_line_and_the_sweep_then_resumes(command):
    def little_room():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, resource.RLIM_INFINITY))

    line = f"sweep {CHEAP} --vary structure.speed=1:2:12 -o out"
    words = [sys.executable, "-m", "statevortex", *line.split()]
    done = subprocess.run(words, capture_output=True, text=True, preexec_fn=little_room)
    assert (
        done.returncode == 1 and "sweep.nc" in done.stderr.splitlines()[-1] and "Traceback" not in done.stderr
    )
    assert names_in("out") == ["checkpoint"]
    assert command(line)[0] == 0 and names_in("out") == ["sweep.csv", "sweep.nc"]


def test_any_name_can_be_drawn_and_recorded(command):
    Path("m.csv").write_text("t,\U0001d6fc\n" + "".join(f"{t},{t}\n" for t in range(5)), encoding="utf-8")
    case = '[model]\nkind = "wagner"\nt_end = 1\n[motion]\nfile = "m.csv"\n'
    case += '[columns.motion]\nalpha = "\U0001d6fc"\n'
    Path("a$_$b.toml").write_text(case, encoding="utf-8")
    assert command("run a$_$b.toml -o out")[0] == 0
    assert tomllib.loads(sv.open_result("out/result.nc").case)["columns"]["motion"]["alpha"] == "\U0001d6fc"


def test_quiet_prints_nothing_and_no_bar_is_drawn_into_a_file(command, capsys):
    assert command(
        "run pitch-up --set model.kind=wagner --set section.lesp_crit=none --set motion=none --no-plot -q"
    ) == (0, "", "")
    with progress.progress_bar("step", 0) as report:
        report(1, 2)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (
            f"sweep {VISCOUS} --vary motion.plunge.amplitude=0:1:1000 --vary motion.pitch.k=0.1:1:200",
            "on this machine",
        ),
        (f"sweep {VISCOUS} --vary motion.plunge.amplitude=0:1:10000 --chunk 10000", "give a chunk of"),
        (f"run {VISCOUS} --set model.dt=1e5 --set model.t_end=1", "substeps between two outputs"),
        (f"run {VISCOUS} --set model.dt=50 --set model.t_end=1e7", "substeps, above the limit"),
        (f"run {VISCOUS} --set model.resolution=6 --refine", "--refine cannot halve"),
    ],
)
def test_what_cannot_end_is_refused_before_any_work(command, monkeypatch, line, words):
    for module in (memory, batches):
        monkeypatch.setattr(module, "machine_bytes", lambda: 4 * memory.GB)
    status, _, errors = command(line)
    assert status == 2 and words in errors and names_in(".") == []


@pytest.mark.slow
def test_the_viscous_flow_does_not_depend_on_a_long_time_between_outputs_and_advises_no_core():
    p = sv.Section(motion=sv.Motion(0.2), reynolds=300.0)
    often, seldom = (sv.simulate(sv.Viscous(dt=dt, resolution=0.5), p, 4.0) for dt in (0.05, 2.0))
    np.testing.assert_allclose(seldom.cl[1:], often.cl[40::40], rtol=0.01)
    failed = sv.simulate(sv.Viscous(dt=0.05, resolution=0.5), sv.assign(p, {"motion.speed": 1e6}), 4.0)
    assert (
        failed.status == sv.Status.NON_FINITE
        and "resolution" in failed.message
        and "core" not in failed.message
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::statevortex.StatevortexWarning")
def test_each_case_of_a_sweep_over_the_reynolds_number_has_its_own_grid():
    settings = ["model.t_end=0.3", "motion=none", "motion.pitch=8"]
    case, numbers = sv.load_case("viscous-harvester", settings), [1000.0, 20_000.0]
    table = sv.sweep(case.model, case.parameters, case.t_end, {"section.reynolds": numbers})
    for reynolds, lift in zip(numbers, table.cl, strict=True):
        alone = sv.load_case("viscous-harvester", [*settings, f"section.reynolds={reynolds}"])
        np.testing.assert_array_equal(lift, sv.simulate(alone.model, alone.p, alone.t_end).cl)
    fixed = sv.load_case("viscous-harvester", [*settings, "model.resolution=0.5"]).model
    suited = fixed.suited_to(alone.p)
    assert (suited.resolution, suited.turbulence) == (0.5, "spalart-allmaras")
