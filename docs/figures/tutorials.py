"""Follow the three tutorials as a reader would, print what their commands print, and keep their pictures.

Usage: python docs/figures/tutorials.py [PAGE...]
"""

import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from pages import IMAGES, shrink

# The picture that each page shows.
PICTURES = {
    "first-limit-cycle": "plate-results/summary.png",
    "first-flutter-map": "map/sweep.png",
    "first-calibration": "fitted/calibration.png",
}

for name in sys.argv[1:] or PICTURES:
    page = (IMAGES.parent / f"{name}.md").read_text()
    with tempfile.TemporaryDirectory() as folder:
        for file, case in re.findall(r"as `(\S+\.toml)`.*?```toml\n(.*?)```", page, re.DOTALL):
            Path(folder, file).write_text(case)
        for command in re.findall(r"^\$ (statevortex .*)$", page, re.MULTILINE):
            print("$", command, flush=True)
            subprocess.run([sys.executable, "-m", *shlex.split(command)], cwd=folder, check=True)
        shrink(Path(folder, PICTURES[name]), IMAGES / f"{name}.png")
