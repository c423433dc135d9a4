"""A hook of MkDocs that adds the gallery and the notebooks, with their stored outputs, to the manual."""

import base64
import json
from collections.abc import Iterator
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "statevortex" / "examples"
# These examples are meant for another command than `run`.
COMMANDS = {
    "flutter": "flutter flutter",
    "sd7003-polar": "polar sd7003-polar --angles=0:90:10",
    "wing-polar": "polar wing-polar --angles=0:90:7",
}


def command_of(example: str) -> str:
    return COMMANDS.get(example, f"run {example}")


def gallery() -> Iterator[str]:
    yield "# Gallery\n\n`statevortex examples NAME > mine.toml` starts a case of your own from any of these."
    for path in sorted(EXAMPLES.glob("*.toml")):
        about = path.read_text().splitlines()[0].lstrip("# ")
        yield f"## {path.stem}\n\n{about}.\n\n```console\n$ statevortex {command_of(path.stem)}\n```"
        yield f"![What the command draws](img/examples/{path.stem}.png)"


def notebook(path: Path, pictures: dict[str, bytes]) -> Iterator[str]:
    """Its cells with their stored outputs. The pictures are gathered under their names."""
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        yield source if cell["cell_type"] == "markdown" else f"```python\n{source}\n```"
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            if "image/png" in data:
                name = f"{path.stem}-{len(pictures)}.png"
                pictures[name] = base64.b64decode(data["image/png"])
                yield f"![The cell's figure]({name})"
            elif text := "".join(output.get("text", data.get("text/plain", []))):
                yield f"```text\n{text.rstrip()}\n```"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pictures: dict[str, bytes] = {}
    pages = {"gallery.md": gallery()}
    pages |= {
        f"notebooks/{path.stem}.md": notebook(path, pictures) for path in ROOT.glob("notebooks/*.ipynb")
    }
    for name, paragraphs in pages.items():
        files.append(File.generated(config, name, content="\n\n".join(paragraphs)))
    for name, picture in pictures.items():
        files.append(File.generated(config, f"notebooks/{name}", content=picture))
    return files
