"""Run the packaged examples as a user would, and keep their pictures for the gallery.

Usage: python docs/figures/gallery.py [NAME...]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from pages import IMAGES, shrink

sys.path.insert(0, str(IMAGES.parent))
from generated import EXAMPLES, command_of

for name in sys.argv[1:] or sorted(path.stem for path in EXAMPLES.glob("*.toml")):
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            [sys.executable, "-m", "statevortex", *command_of(name).split(), "-o", folder], check=True
        )
        shrink(next(Path(folder).glob("*.png")), IMAGES / "examples" / f"{name}.png")
