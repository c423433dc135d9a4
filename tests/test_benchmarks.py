"""Each benchmark runs to its end against today's code, with stand-ins for what takes the time.

Its runs are checked and traced but not compiled, and its commands are parsed and their cases loaded.
"""

import importlib
import re
import subprocess
import sys
from pathlib import Path

import equinox as eqx
import jax
import numpy as np
import pytest

import statevortex as sv
from statevortex.cli.main import _parse
from statevortex.common.fields import replace
from statevortex.running.refusals import check_run

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::statevortex.StatevortexWarning")]
FOLDER = Path(__file__).parents[1] / "benchmarks"
EXAMPLES = Path(sv.__file__).parent / "examples"
PEER = ["--ldvm", "ldvm", "--cases", "cases"]
# The arguments of each script, and some words of the last line that it prints.
SCRIPTS = {
    "branches": (PEER, "freeplay, cached"),
    "flexible": (PEER, "a flexible step, particles"),
    "gradients": (["short-smoothed"], "forward runs"),
    "long_runs": (PEER, "nine strips cost"),
    "particles": ([], "in stretching"),
    "sections": (PEER, "lve: warm"),
    "stall": (["--runs", "cases/ramp25", *PEER], "a polar adds"),
    "surroundings": ([], "with a twin"),
    "tables": ([], "a column of text"),
    "turbulent": ([], "ten times the run"),
    "viscous": (PEER, "ten times the run"),
    "waits": (PEER, "times faster than LDVM"),
}
# What is set to make a script's own work small.
SMALLER = {
    "particles": {"COUNTS": (1000, 1000)},
    "tables": {"COUNTS": (100,)},
    "waits": {"MASSES": np.array([20.0, 40.0])},
}


@pytest.fixture
def script(monkeypatch, tmp_path):
    """Imports a benchmark afresh, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(FOLDER)
    caching = jax.config.jax_enable_compilation_cache
    yield importlib.import_module
    jax.config.update("jax_enable_compilation_cache", caching)
    for path in FOLDER.glob("*.py"):
        sys.modules.pop(path.stem, None)


def traced_only(simulate):
    shapes = {}

    def stand_in(model, p, t_end, **options):
        steps, key = min(check_run(model, p, t_end), 2), (model, jax.tree.structure(p))
        if key not in shapes:
            shapes[key] = eqx.filter_eval_shape(simulate, model, p, steps * model.dt, **options)
        return jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), shapes[key])

    return stand_in


def checked_only(words, folder):
    """A stand-in for `timing.child`."""
    if words[1:3] == ["-m", "statevortex"]:
        asked = _parse(words[3:])
        sv.load_case(asked.case, asked.settings)
    elif words[1:2] == ["-c"]:
        compile(words[2], "a child's script", "exec")
        for name in ("seconds", "runs"):
            Path(folder, name).write_text("1")
    return sys.modules["timing"].Usage(1.0, 1.0)


def test_every_benchmark_has_a_smoke_test():
    fits = "training", "fit_closures", "turbulent_training", "fit_lesp", "fit_deep_stall"
    assert {path.stem for path in FOLDER.glob("*.py")} == {
        *SCRIPTS,
        *fits,
        "timing",
        "rig_runs",
        "rig_cycles",
    }


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_benchmark_runs_to_its_last_line(name, script, monkeypatch, capsys):
    for case, example in (("ramp25", "pitch-up"), ("harvester", "harvester")):
        Path("cases", case).mkdir(parents=True)
        Path("cases", case, "case.toml").write_text((EXAMPLES / f"{example}.toml").read_text())
    monkeypatch.setattr(script("timing"), "child", checked_only)
    monkeypatch.setattr(sv, "simulate", traced_only(sv.simulate))
    monkeypatch.setattr(sv, "sweep", lambda model, p, t_end, vary: sv.assign(p, jax.tree.map(max, vary)))
    benchmark, (arguments, last_words) = script(name), SCRIPTS[name]
    for constant, value in SMALLER.get(name, {}).items():
        monkeypatch.setattr(benchmark, constant, value)
    if name == "waits":
        benchmark.first_calls()
        done = subprocess.CompletedProcess([], 0, capsys.readouterr().out)
        monkeypatch.setattr(benchmark, "subprocess", type("", (), {"run": lambda *_, **__: done}))
    monkeypatch.setattr(sys, "argv", [name, *arguments])
    benchmark.main()
    assert last_words in capsys.readouterr().out.splitlines()[-1]


def test_a_child_is_timed_and_its_failure_is_not_hidden(script):
    child = script("timing").child
    assert child([sys.executable, "-c", "import time; time.sleep(0.2)"], ".").seconds >= 0.2
    with pytest.raises(RuntimeError, match="failed"):
        child([sys.executable, "-c", "raise SystemExit(1)"], ".")


def test_the_fit_of_the_closures_tries_its_constants_on_the_model_that_users_run(script, monkeypatch):
    fitting, run = script("fit_closures"), script("training").training_runs()[0]._replace(t_end=1.5)
    monkeypatch.setattr(fitting, "training_runs", lambda: [run])
    x = np.array(fitting.Closures(), float)
    fit = fitting.Fit(Path("kept"), x)
    p = sv.Section(**vars(run.p) | {"lesp_crit": "estimate"})
    plain = sv.simulate(sv.DVM(dt=fitting.DRIVEN.dt, core=fitting.DRIVEN.core), p, run.t_end)
    np.testing.assert_allclose(fitting.trial(run, x)[1]["cl"], plain.cl, atol=1e-4)
    residual = fit.residual(x)
    slopes = fit.slopes(x)
    acting = [fitting.Closures._fields.index(name) for name in ("sharp_loss", "wear", "feeding")]
    assert np.all(np.abs(slopes[acting]).max(axis=1) > 1e-6)
    assert fit.loss(fit.residual(x + fit.proposed(x, residual, slopes) / 4)) < fit.loss(residual)


def test_the_fit_of_the_estimate_finds_a_planted_law(script, monkeypatch, capsys):
    fitting = script("fit_lesp")
    planted = fitting.TurbulentLESP(0.12, 0.45, 5.0, 5.0)

    def errors(run, folder):
        return (fitting.CRITICAL - float(planted.at(fitting.bluntness(run.p.airfoil), run.p.reynolds))) ** 2

    monkeypatch.setattr(fitting, "errors", errors)
    monkeypatch.setattr(sv, "keep_compilations", lambda: None)
    monkeypatch.setattr(sys, "argv", ["fit_lesp", "kept"])
    fitting.main()
    found = re.findall(r"=([\d.]+)", capsys.readouterr().out)
    assert list(map(float, found)) == pytest.approx(list(planted), rel=0.02)


def test_the_fit_of_deep_stall_tries_its_constants_on_the_model_that_users_run(script, monkeypatch):
    fitting, run = script("fit_deep_stall"), script("turbulent_training").wide_swings()[0]
    p = replace(run.p, polar=sv.Polar.kirchhoff(), gust=None)
    plain = sv.simulate(fitting.MODEL, replace(p, stall=sv.StallConstants()), run.t_end)
    right = {name: np.repeat(y, fitting.STRIDE) for name, y in plain.outputs.items()}
    monkeypatch.setattr(fitting, "viscous_loads", lambda *_: right)
    monkeypatch.setattr(fitting, "with_polar", lambda _: p)
    batch = fitting.Batch([run], Path("kept"))
    assert np.abs(batch.residual(fitting.DeepStall())).max() < 1e-6
    assert np.abs(batch.residual(fitting.DeepStall(departure=0.0))).max() > 0.1


def test_every_rig_loads_with_each_fast_model(script):
    table = script("rig_cycles")
    Path("polar.csv").write_text("alpha,cl,cd\n" + "".join(f"{a},{a / 10},0.01\n" for a in range(-8, 9)))
    models = [
        each for each in table.fast_models(Path("polar.csv").resolve()).values() if "neural" not in str(each)
    ]
    assert all(sv.load_case(rig, settings).p.separates for rig in table.RIGS for settings in models)
