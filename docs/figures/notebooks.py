"""Run the notebooks in place, so that they and the manual show their outputs.

Usage: python docs/figures/notebooks.py [NOTEBOOK...]
"""

import base64
import io
import sys
from pathlib import Path

import nbclient
import nbformat
from pages import IMAGES, shrink

for path in sys.argv[1:] or sorted(IMAGES.parents[1].glob("notebooks/*.ipynb")):
    notebook = nbformat.read(path, as_version=4)
    nbclient.NotebookClient(notebook, timeout=900, record_timing=False).execute()
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}):
                small = io.BytesIO()
                shrink(io.BytesIO(base64.b64decode(output.data["image/png"])), small)
                output.data["image/png"] = base64.b64encode(small.getvalue()).decode()
    notebook.metadata.language_info = {"name": "python"}
    nbformat.write(notebook, Path(path))
    print(Path(path).name, flush=True)
