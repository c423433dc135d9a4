import ast
import subprocess
import sys
from pathlib import Path

import statevortex as sv

PACKAGE = Path(sv.__file__).parent
FLOORS = [
    "system kernels inputs theory examples",
    "section wing structure",
    "studies pressure",
    "files plot",
    "cli",
]
FLOOR = {folder: level for level, folders in enumerate(FLOORS) for folder in folders.split()}


def test_imports_never_point_up():
    upward = []
    for path in PACKAGE.glob("*/**/*.py"):
        parts = path.relative_to(PACKAGE).parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                targets = [node.module.split(".")[0]] if node.module else [alias.name for alias in node.names]
                upward += [(path.name, target) for target in targets if FLOOR[target] > FLOOR[parts[0]]]
    assert upward == []


def test_importing_loads_no_heavy_library():
    heavy = "{'matplotlib', 'xarray', 'pandas', 'h5py', 'pydantic', 'distributed', 'scipy.optimize'}"
    script = f"import sys, statevortex as sv; sv.DVM, sv.plot.summary; print({heavy} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"


def test_the_reference_names_everything_public():
    reference = (Path(__file__).parents[1] / "docs" / "python.md").read_text()
    public = [name for module in (sv, sv.gusts, sv.theory, sv.pressure) for name in module.__all__]
    assert [name for name in public if f"`{name}" not in reference] == []
