"""`statevortex flutter`."""

import argparse
import math
import sys
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from .. import plot
from ..common import warn
from ..coupling.statics import calmed
from ..files.cases.loading import Case, load_case
from ..files.results.datasets import save_table
from ..inputs.air import warn_if_compressible
from ..structure.beam import Beam
from ..studies.parameters import at_speed
from ..studies.si import measures_in_si, onsets_in_si
from ..studies.stability.curves import flutter_curves
from ..studies.stability.flutter import SPEEDS, Flutter, find_onsets, notes_of
from ..system.model import Outputs
from . import options
from .rig_units import add_speeds, speeds_of, time_of


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    options.add_case(parser)
    add_speeds(parser, "LOW:HIGH", "the range to search (default: {:g}:{:g})".format(*SPEEDS))
    add(
        "--duration",
        metavar="T",
        help="of the motions that identify the model (default: 30, or less for the particle wing)",
    )
    options.add_json(parser, saves=False)
    options.add_output(parser)


def _print_static(case: Case, duration: float | None) -> None:
    """The deflection of a beam under the steady loads at the case's own airspeed."""
    y = flutter_curves(case.model, case.p, [case.p.structure.speed], duration=duration).isel(speed=0)
    if abs(float(y["tip_deflection"])) > 5e-5:
        rise, twist = float(y["tip_deflection_mm"]), np.degrees(float(y["tip_twist"]))
        print(f"at {case.rig.airspeed:g} m/s the tip rests {rise:.4g} mm up, twisted by {twist:.3g} deg")


def _answer(case: Case, found: Flutter, static: Outputs) -> dict[str, Any]:
    """The onsets, and the deflection at flutter if there is any. An SI case has them in its own units too."""
    answer = found._asdict()
    turn = math.degrees(static["alpha"] - float(calmed(case.p).motion.pitch.value)) if static else 0.0
    if abs(turn) > 0.005:
        answer["static_pitch"] = turn
    if abs(bend := float(static.get("tip_deflection", 0.0))) > 5e-5:
        answer["static_tip_deflection"] = bend
    if case.unit_speed:
        answer |= onsets_in_si(answer, case.unit_speed, case.rig.chord)
        answer |= measures_in_si(answer, answer["airspeed"], case.rig.chord)
        onset = np.fmin(answer["airspeed"], answer["divergence_airspeed"])
        warn_if_compressible(onset, case.rig.density, "at the onset, ")
    return answer


def _lines(case: Case, answer: dict[str, Any], low: float, high: float) -> Iterator[str]:
    unit = case.unit_speed
    none = (
        f"none from {low * unit:.4g} to {high * unit:.4g} m/s" if unit else f"none from {low:g} to {high:g}"
    )
    onset = "U / (b w_alpha) = {speed:.5g}, w / w_alpha = {frequency:.5g}"
    divergence = "U / (b w_alpha) = {divergence_speed:.5g}"
    if unit:
        onset = "{airspeed:.5g} m/s and {hertz:.5g} Hz, or " + onset
        divergence = "{divergence_airspeed:.5g} m/s, or " + divergence
    yield "flutter: " + (none if np.isnan(answer["speed"]) else onset.format(**answer))
    yield "divergence: " + (none if np.isnan(answer["divergence_speed"]) else divergence.format(**answer))
    if "static_pitch" in answer:
        turned = "tip" if isinstance(case.p.structure, Beam) else "section"
        yield f"at flutter the steady loads turn the {turned} by {answer['static_pitch']:.3g} deg"
    if "static_tip_deflection_mm" in answer:
        yield f"at flutter the steady loads raise the tip by {answer['static_tip_deflection_mm']:.3g} mm"


def execute(args: argparse.Namespace) -> int:
    case = load_case(args.case, args.settings)
    asked, duration = speeds_of(args, case, options.interval), time_of(args.duration, case, "--duration")
    low, high = SPEEDS if asked is None else asked.tolist()
    files = ["flutter.nc", "flutter.csv", "flutter.png", *["modes.png"] * isinstance(case.p.structure, Beam)]
    folder = options.is_saving(args) and options.output_folder(args, case.name, files)
    onsets = find_onsets(case.model, case.p, (low, high), duration)
    warn(*notes_of(onsets, case.p))
    found = jax.device_get(onsets.flutter)
    static = onsets.leg.rest.outputs if np.isfinite(found.speed) else {}

    answer = _answer(case, found, static)
    for line in _lines(case, answer, low, high):
        print(line, file=sys.stderr if args.json else sys.stdout)
    args.answer = answer
    first = min((float(s) for s in (found.speed, found.divergence_speed) if np.isfinite(s)), default=high)
    if args.json:
        print(options.as_json(answer))
    if isinstance(case.p.structure, Beam) and not args.json and not case.p.structure.speed >= first:
        _print_static(case, duration)
    if folder:
        first = float(found.speed) if np.isfinite(found.speed) else first
        speeds = np.linspace(low, min(1.4 * first, high), 200)
        # The curves must cross at the speed that was found, so one of their fits is made there.
        p = at_speed(case.p, "structure.speed", first) if onsets.refitted else case.p
        args.found = curves = flutter_curves(case.model, p, speeds, duration=duration)
        save_table(folder / "flutter", curves.assign_attrs({k: float(v) for k, v in answer.items()}), case)
        options.draw(args, "flutter.png", plot.flutter, curves, found=found)
        if isinstance(case.p.structure, Beam):
            options.draw(args, "modes.png", plot.modes, case.p.structure)
        options.tell(args, f"results are in {folder}")
    return 0
