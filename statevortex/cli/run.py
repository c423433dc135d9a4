"""`statevortex run`."""

import argparse
import dataclasses
import math
import sys
from pathlib import Path

from .. import plot
from ..common import InputError, require_positive
from ..files.cases.loading import Case, load_case, value_at
from ..files.folders import prepare_folder
from ..files.ldvm.deck import Deck
from ..files.ldvm.outputs import write_flow, write_force
from ..files.results import si
from ..files.results.checkpoints import Checkpoint
from ..files.results.datasets import save_result, save_table, write_loads
from ..inputs.motion.freedoms import chords_of
from ..plot.runs import outcome
from ..running.driver import simulate
from ..running.refusals import check_run
from ..running.solution import Solution, outcome_of
from ..studies.cycles.phases import period_of, phase_average
from ..system.capabilities import Gives
from ..system.model import Status, count_steps
from .options import (
    CHECKPOINT,
    add_case,
    add_json,
    add_output,
    as_json,
    draw,
    output_folder,
    progress_bar,
    tell,
)
from .run_answer import run_answer

# About how many snapshots a run keeps.
_SNAPSHOTS, _FOR_FILM, _OF_PARTICLES = 40, 100, 10


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_case(parser)
    add_json(parser)
    add_output(parser)
    add("--stride", type=int, metavar="N", help="steps between snapshots of the wake")
    add(
        "--si",
        action="store_true",
        help="refuse a case that lacks the sizes with which to write loads-si.csv",
    )
    add("--gif", action="store_true", help="animate the wake beside the loads, as wake.gif")
    add("--vtk", action="store_true", help="write a particle wing's wake for ParaView, in vtk/")


def _stride(args: argparse.Namespace, case: Case) -> int:
    """The one asked for, or one that gives some dozens of snapshots and, if it can, one at the very end."""
    if case.deck and case.deck.flow:
        return 1
    steps = count_steps(case.model.dt, case.t_end)
    still = _OF_PARTICLES if case.model.capabilities.has(Gives.PARTICLE_WAKE) else _SNAPSHOTS
    snapshots = _FOR_FILM if args.gif else still
    wanted = math.ceil(steps / snapshots)
    return args.stride or min(range(wanted, wanted + wanted // 2 + 1), key=lambda stride: steps % stride)


def _deck_files(args: argparse.Namespace, deck: Deck | None) -> list[Path]:
    """Where the force and flow files go: beside the deck as LDVM has it, or in the folder asked for."""
    if deck is None:
        return []
    names = [Path(name.replace("\\", "/")) for name in (deck.force, deck.flow) if name]
    paths = [args.output / name.name if args.output else deck.path.parent / name for name in names]
    sources = deck.path.name, deck.motion, deck.section["airfoil"]
    inputs = {(deck.path.parent / name).resolve() for name in sources}
    for path in paths:
        if path.resolve() in inputs:
            raise InputError(f"{deck.path}: writing {path.name} would replace one of the deck's inputs")
        prepare_folder(path.parent, [path.name], args.overwrite)
    return paths


def _save_phase_average(folder: Path, case: Case, solution: Solution) -> None:
    """Tunnels publish phase averages, so a periodic run on a real airfoil saves one."""
    if case.p.polar is None or case.p.elastic or solution.status != Status.OK:
        return
    period = period_of(case.p, case.t_end)
    if period and case.t_end >= 1.999 * period:
        save_table(folder / "phase-average", phase_average(solution, math.pi / period), case)


def execute(args: argparse.Namespace) -> int:
    case = load_case(args.case, args.settings)
    require_positive(stride=args.stride)
    for wanted, feature, user in (
        (args.gif, Gives.PLANE_WAKE, "--gif"),
        (args.vtk, Gives.PARTICLE_WAKE, "--vtk"),
        (case.deck, Gives.CHORD_LOADS, "an LDVM deck"),
        (case.deck and case.deck.flow, Gives.VORTICES, "the flow file of an LDVM deck"),
    ):
        if wanted:
            case.model.capabilities.require(feature, user)
    check_run(case.model, case.p, case.t_end)
    if args.si:
        si.require_sizes(case.rig)
    in_si = not case.rig.lacks("force/span")
    legacy = _deck_files(args, case.deck)
    extra = {"summary.png": not args.no_plot, "wake.gif": args.gif, "vtk": args.vtk, "loads-si.csv": in_si}
    folder = output_folder(args, case.name, ["loads.csv", "result.nc", *(f for f in extra if extra[f])])

    checkpoint = Checkpoint(folder / CHECKPOINT, args.overwrite)
    with progress_bar(args, "step") as progress:
        stride = _stride(args, case)
        solution = simulate(
            case.model, case.p, case.t_end, stride=stride, progress=progress, checkpoint=checkpoint
        )
    solution = dataclasses.replace(solution, notes=tuple(args.notes))
    args.found = solution
    write_loads(folder / "loads.csv", solution)
    if in_si:
        spans = [value_at(body, "structure.si.span") for body in (case.tables, *case.tables.get("body", []))]
        si.write_si(folder / "loads-si.csv", solution, case.rig, list(map(float, chords_of(case.p))), spans)
    save_result(folder / "result.nc", solution, case)
    _save_phase_average(folder, case, solution)
    for path, write in zip(legacy, (write_force, write_flow), strict=False):
        write(path, case.deck, solution)  # type: ignore[arg-type]
    checkpoint.clear()
    draw(args, "summary.png", plot.summary, solution, title=f"{case.name} ({case.kind})", rig=case.rig)
    if args.gif:
        plot.animation(solution, path=folder / "wake.gif")
    if args.vtk:
        from ..files.results.vtk import write_series

        write_series(folder / "vtk", solution)

    message, failed = outcome(solution, case.rig), bool(solution.status != Status.OK)
    answer, lines = ({}, []) if failed else run_answer(case, solution)
    if failed:
        print(f"error: the run {message}. What came before is in {folder}", file=sys.stderr)
    else:
        tell(args, f"{case.name}: {message}; results are in {', '.join(map(str, [folder, *legacy]))}")
    ending = outcome_of(solution) | {
        "t_reached": solution.t_reached,
        "notes": solution.notes,
        "folder": str(folder),
    }
    for line in [as_json(answer | ending)] if args.json else lines:
        print(line)
    return int(failed)
