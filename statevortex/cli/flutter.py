"""`statevortex flutter`."""

import argparse
import math
import sys
from functools import partial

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
from ..studies.stability.curves import flutter_curves
from ..studies.stability.flutter import SPEEDS, find_onsets, notes_of
from . import options


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    options.add_case(parser)
    add(
        "--speeds",
        default="{:g}:{:g}".format(*SPEEDS),
        metavar="LOW:HIGH",
        help="range of U / (b w_alpha) to search",
    )
    add(
        "--duration",
        type=float,
        metavar="T",
        help="of the motions that identify the model (default: 30, or less for the particle wing)",
    )
    add("--json", action="store_true", help="print JSON, and save nothing unless -o is given")
    options.add_output(parser)


def _print_static(case: Case, duration: float | None) -> None:
    """The deflection of a beam under the steady loads at the case's own airspeed."""
    y = flutter_curves(case.model, case.p, [case.p.structure.speed], duration=duration).isel(speed=0)
    if abs(deflection := float(y["tip_deflection"])) > 5e-5:
        shape = f"{deflection:.3g} chords up, twisted by {np.degrees(float(y['tip_twist'])):.3g} deg"
        print(f"at {case.rig.airspeed:g} m/s the tip rests {shape}")


def execute(args: argparse.Namespace) -> int:
    case, (low, high) = load_case(args.case, args.settings), options.interval(args.speeds)
    saving = args.output or not args.json
    files = ["flutter.nc", "flutter.csv", "flutter.png", *["modes.png"] * isinstance(case.p.structure, Beam)]
    folder = saving and options.output_folder(args, case.name, files)
    onsets = find_onsets(case.model, case.p, (low, high), args.duration)
    warn(*notes_of(onsets, case.p))
    found = jax.device_get(onsets.flutter)
    static = onsets.leg.rest.outputs if np.isfinite(found.speed) else {}

    searched = f"none from {low:g} to {high:g}"
    onset = f"U / (b w_alpha) = {found.speed:.5g}, w / w_alpha = {found.frequency:.5g}"
    divergence = f"U / (b w_alpha) = {found.divergence_speed:.5g}"
    say = partial(print, file=sys.stderr if args.json else sys.stdout)
    say("flutter:", searched if np.isnan(found.speed) else onset)
    say("divergence:", searched if np.isnan(found.divergence_speed) else divergence)
    answer = found._asdict()
    turn = math.degrees(static["alpha"] - float(calmed(case.p).motion.pitch.value)) if static else 0.0
    if abs(turn) > 0.005:
        answer["static_pitch"] = turn
        turned = "tip" if "tip_twist" in static else "section"
        say(f"at flutter the steady loads turn the {turned} by {turn:.3g} deg")
    if abs(bend := float(static.get("tip_deflection", 0.0))) > 5e-5:
        answer["static_tip_deflection"] = bend
        say(f"and they raise it by {bend:.3g} chords")
    if (unit := case.unit_speed) and case.rig.chord:
        answer["airspeed"], answer["divergence_airspeed"] = unit * found.speed, unit * found.divergence_speed
        answer["hertz"] = found.frequency * unit / (np.pi * case.rig.chord)
        onset_speed = np.fmin(answer["airspeed"], answer["divergence_airspeed"])
        warn_if_compressible(onset_speed, case.rig.density, "at the onset, ")
        if np.isfinite(found.speed):
            say(f"on the rig: flutter at {answer['airspeed']:.5g} m/s and {answer['hertz']:.5g} Hz")
        if np.isfinite(found.divergence_speed):
            say(f"on the rig: divergence at {answer['divergence_airspeed']:.5g} m/s")
    args.answer = answer
    first = min((float(s) for s in (found.speed, found.divergence_speed) if np.isfinite(s)), default=high)
    if args.json:
        print(options.as_json(answer))
    if isinstance(case.p.structure, Beam) and not args.json and not case.p.structure.speed >= first:
        _print_static(case, args.duration)
    if folder:
        first = float(found.speed) if np.isfinite(found.speed) else first
        speeds = np.linspace(low, min(1.4 * first, high), 200)
        # The curves must cross at the speed that was found, so one of their fits is made there.
        p = at_speed(case.p, "structure.speed", first) if onsets.refitted else case.p
        args.found = curves = flutter_curves(case.model, p, speeds, duration=args.duration)
        save_table(folder / "flutter", curves.assign_attrs({k: float(v) for k, v in answer.items()}), case)
        options.draw(args, "flutter.png", plot.flutter, curves, found=found)
        if isinstance(case.p.structure, Beam):
            options.draw(args, "modes.png", plot.modes, case.p.structure)
        options.tell(args, f"results are in {folder}")
    return 0
