"""`statevortex airfoil`: measure and draw coordinate files, or write a Joukowsky airfoil's."""

import argparse
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..common import InputError, gathering
from ..files.data.coordinates import read_coordinates, write_coordinates
from ..files.folders import prepare_folder
from ..inputs.geometry.airfoil import airfoil_of, solved_wall
from ..inputs.geometry.joukowsky import Joukowsky
from ..inputs.geometry.outlines import is_in_uiuc, uiuc_outline
from ..inputs.geometry.polygons import Points
from ..inputs.geometry.thickness import Contour
from ..plot.outlines import outline
from ..viscous.circle import rays_for
from ..viscous.walls import note_wall, resolution_for_wall
from . import options


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", metavar="FILE", help="coordinates in any usual form, or a UIUC name"
    )
    options.add_json(parser, saves=False)
    options.add_output(parser, "airfoil-results; with --joukowsky, the file to write")
    parser.add_argument(
        "--joukowsky",
        nargs="+",
        type=float,
        metavar="NUMBER",
        help="write a Joukowsky airfoil: LEADING TRAILING [CAMBER], its edge radii and camber in chords",
    )


def execute(args: argparse.Namespace) -> int:
    if args.joukowsky and not args.output:
        raise InputError("--joukowsky and -o FILE go together")
    if not args.files and not args.joukowsky:
        raise InputError("name one or more coordinate files, or write one with --joukowsky")
    files = args.files
    if args.joukowsky:
        _write_joukowsky(args.joukowsky, args.output, args.overwrite)
        files = [str(args.output), *files]
    status = 0
    figures: dict[str, Callable] = {}
    for number, file in enumerate(files, 1):
        report, figure = _measure(file)
        if args.json:
            print(json.dumps(report))
        else:
            _show(report)
        status = 2 if "error" in report else status
        name = f"{Path(file).stem}.png"
        figures |= {f"{number}-{name}" if name in figures else name: figure} if figure else {}
    if figures and options.is_saving(args) and not (args.no_plot or args.joukowsky):
        folder = options.output_folder(args, "airfoil", list(figures))
        for name, figure in figures.items():
            options.draw(args, name, figure)
        options.tell(args, f"the pictures are in {folder}")
    return status


def _write_joukowsky(numbers: list[float], path: Path, overwrite: bool) -> None:
    if len(numbers) not in (2, 3):
        raise InputError("--joukowsky takes two or three numbers: LEADING TRAILING [CAMBER]")
    if path.is_dir():
        raise InputError(f"{path}: this is a folder, and -o needs the name of a file")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists: choose another file with -o, or pass --overwrite")
    leading, trailing, camber = [*numbers, 0.0][:3]
    points = Joukowsky(leading, trailing, camber).coordinates()
    prepare_folder(path.parent)
    write_coordinates(path, points, f"Joukowsky, edge radii {leading:g} and {trailing:g}, camber {camber:g}")


def _read(name: str) -> Points:
    return (
        uiuc_outline(name)
        if not Path(name).exists() and is_in_uiuc(name)
        else read_coordinates(name) @ [1, 1j]
    )


def _measure(file: str) -> tuple[dict[str, Any], Callable | None]:
    """What is told of an airfoil, and a function that draws it."""
    with gathering(silent=True) as notes:
        try:
            points = _read(file)
        except InputError as error:
            return {"file": file, "error": str(error)}, None
        airfoil = airfoil_of(points)
        resolution = resolution_for_wall(airfoil) or 1.0
        note_wall(airfoil, resolution)
    wall, gap = solved_wall(airfoil, rays_for(resolution))
    contour = Contour.from_outline(points)
    report: dict[str, Any] = {"file": file}
    for name, values in {"thickness": contour.thickness, "camber": contour.camber}.items():
        peak = np.abs(values).argmax()
        report[name] = round(float(values[peak]), 5) + 0.0
        report[f"{name}_at"] = round(float(contour.x[peak]), 2) if report[name] else None
    report |= {"points": len(points), "wall_gap": round(gap, 4), "resolution": resolution}

    def draw() -> Any:
        line = contour.x + 1j * np.asarray(airfoil.line(contour.x)[0])
        return outline(points, wall, line, f"{Path(file).name}: {_wall_words(report)}")

    return report | {"notes": notes}, draw


def _wall_words(report: dict[str, Any]) -> str:
    at = f" at a resolution of {report['resolution']:g}" * (report["resolution"] != 1)
    return f"the viscous model's wall is within {report['wall_gap']:g} chords of it{at}"


def _show(report: dict[str, Any]) -> None:
    if "error" in report:
        print(f"error: {report['error']}", file=sys.stderr)
        return
    sizes = [
        f"{name} {report[name]:.2%} at x = {report[f'{name}_at']:.2f}" if report[name] else f"no {name}"
        for name in ("thickness", "camber")
    ]
    print(
        f"{report['file']}: {', '.join(sizes)}, {report['points']} points; {_wall_words(report)}", flush=True
    )
    for note in report["notes"]:
        print(f"note: {note}", file=sys.stderr)
