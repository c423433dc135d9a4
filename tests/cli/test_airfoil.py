import json
from pathlib import Path

import numpy as np
import pytest

from statevortex.cli.main import main
from statevortex.inputs.geometry.joukowsky import Joukowsky


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """An ellipse 10% thick about a parabola 2% deep, whole and with a mistyped row."""
    monkeypatch.chdir(tmp_path)
    angle = np.linspace(0, 2 * np.pi, 81)
    points = np.column_stack([(1 + np.cos(angle)) / 2, 0.05 * np.sin(angle) - 0.02 * np.sin(angle) ** 2])
    np.savetxt("good.dat", points)
    points[9, 0] *= 100
    np.savetxt("typo.dat", points)


def test_json_has_a_line_for_each_file_whatever_fails(capsys):
    assert main(["airfoil", "good.dat", "absent.dat", "typo.dat", "--json"]) == 2
    good, absent, typo = map(json.loads, capsys.readouterr().out.splitlines())
    assert (good["thickness"], good["camber"], good["camber_at"]) == pytest.approx((0.1, -0.02, 0.5))
    assert good["notes"] == []
    assert absent == {"file": "absent.dat", "error": "absent.dat: no such file"}
    assert typo["notes"][0].startswith("typo.dat, line 10: dropped")


def test_repairs_go_to_standard_error(capsys):
    assert main(["airfoil", "typo.dat"]) == 0
    out, err = capsys.readouterr()
    assert out.startswith("typo.dat: thickness 10.00% at x = 0.50, camber -2.00% at x = 0.50, 80 points; ")
    assert err.startswith("note: typo.dat, line 10: dropped")


def test_the_wall_is_drawn_over_the_points_and_a_poor_one_is_noted(capsys):
    arm = np.array([0.5 + 0.1j, 0.1 + 0.1j, 0.1 + 0.5j])
    cross = np.concatenate([arm * 1j**turn for turn in range(4)])
    np.savetxt("cross.dat", np.c_[cross.real, cross.imag])
    assert main(["airfoil", "good.dat", "cross.dat", "--json", "-o", "drawn"]) == 0
    good, poor = map(json.loads, capsys.readouterr().out.splitlines())
    assert good["wall_gap"] < 0.002 and poor["wall_gap"] > 0.008
    assert any("wall" in note for note in poor["notes"])
    assert {path.name for path in Path("drawn").glob("*.png")} == {"good.png", "cross.png"}


def test_a_joukowsky_airfoil_is_written_and_measured(capsys):
    assert main(["airfoil", "--joukowsky", "0.016", "0.001", "0.03", "-o", "new/j.dat", "--json"]) == 0
    report, airfoil = json.loads(capsys.readouterr().out), Joukowsky(0.016, 0.001, 0.03)
    assert (report["thickness"], report["camber"]) == pytest.approx((airfoil.thickness, 0.03), abs=1e-4)
    np.testing.assert_allclose(np.loadtxt("new/j.dat", skiprows=1), airfoil.coordinates(), atol=1e-10)


def test_a_file_is_replaced_only_when_asked():
    words, before = ["airfoil", "--joukowsky", "0.016", "0", "-o", "good.dat"], Path("good.dat").read_text()
    assert main(words) == 2
    assert Path("good.dat").read_text() == before
    assert main([*words, "--overwrite"]) == 0
    assert Path("good.dat").read_text().startswith("Joukowsky")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "name one or more"),
        ("good.dat -o typo.dat", "typo.dat"),
        ("--joukowsky 0.01 0", "go together"),
        ("--joukowsky 0.01 -o j.dat", "two or three numbers"),
        ("--joukowsky -0.01 0 -o j.dat", "leading_radius"),
        ("--joukowsky 0.01 0 -o .", "this is a folder"),
        ("--joukowsky 0.01 0 -o good.dat/j.dat", "cannot write"),
    ],
)
def test_misuse_gets_one_line(capsys, words, message):
    assert main(["airfoil", *words.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not Path("j.dat").exists()
