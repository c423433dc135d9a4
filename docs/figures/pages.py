"""What the scripts of this folder share."""

from pathlib import Path
from typing import BinaryIO

from matplotlib.figure import Figure
from PIL import Image

from statevortex.plot.canvas import save_figure

IMAGES = Path(__file__).resolve().parents[1] / "img"


def shrink(source: Path | BinaryIO, target: Path | BinaryIO) -> None:
    """Copy a picture with a palette, which keeps it small."""
    Image.open(source).convert("RGB").quantize().save(target, "png", optimize=True)


def save(figure: Figure, name: str) -> None:
    """Write a picture of the manual."""
    path = IMAGES / f"{name}.png"
    save_figure(figure, path)
    shrink(path, path)


def print_row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)
