import ast
import collections
import graphlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import statevortex as sv
from statevortex.files.cases.schema import MODELS

PACKAGE = Path(sv.__file__).parent
FLOORS = [
    "common kernels compiling inputs theory examples",
    "system coupling running",
    "span section viscous wing structure",
    "studies pressure",
    "files plot",
    "cli",
]
FLOOR = {folder: level for level, folders in enumerate(FLOORS) for folder in folders.split()}


def imports_between_folders():
    """For each folder, subfolders included, the other folders that it imports."""
    graph = collections.defaultdict(set)
    for path in PACKAGE.glob("*/**/*.py"):
        own = path.relative_to(PACKAGE).parts[:-1]
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                module = (*own[: len(own) + 1 - node.level], *(node.module or node.names[0].name).split("."))
                graph[own] |= {module if PACKAGE.joinpath(*module).is_dir() else module[:-1]} - {own}
    return graph


def test_imports_never_point_up():
    graph = imports_between_folders()
    assert [(own, other) for own in graph for other in graph[own] if FLOOR[other[0]] > FLOOR[own[0]]] == []


def test_no_folders_import_each_other_even_through_a_third():
    graph = imports_between_folders()
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(graph)


def test_no_private_name_crosses_folders_but_those_that_checkpoints_store():
    defined, used = collections.defaultdict(set), []
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                defined[node.name].add(path.parent)
            elif isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Store):
                defined[getattr(node, "id", None) or node.attr].add(path.parent)
            elif isinstance(node, ast.Attribute | ast.alias):
                used.append((getattr(node, "attr", None) or node.name, path.parent))
    ours = {name for name in defined if re.match("_[A-Za-z]", name)} - set(
        dir(collections.namedtuple("_", ""))
    )
    crossing = {name for name, folder in used if name in ours and folder not in defined[name]}
    assert crossing == {"_outline", "_drawn_for"}


def test_studies_and_commands_never_ask_which_flow_they_have():
    flows = {model.__name__ for model in MODELS.values()} | {"SectionModel", "LagModel", *MODELS}
    asking = []
    for path in (*PACKAGE.glob("studies/**/*.py"), *PACKAGE.glob("cli/*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            by_class = isinstance(node, ast.Call) and ast.unparse(node.func) in ("isinstance", "issubclass")
            by_name = isinstance(node, ast.Compare) and re.search(r"\bkind\b|type\(", ast.unparse(node))
            if (by_class or by_name) and flows & set(re.findall(r"\w+", ast.unparse(node))):
                asking.append(f"{path.name}:{node.lineno}")
    assert asking == []


def test_the_folders_of_the_tests_are_those_of_the_package():
    tests = Path(__file__).parent
    folders = {path.parent.relative_to(tests) for path in tests.rglob("test_*.py")}
    assert [folder for folder in folders if not (PACKAGE / folder / "__init__.py").exists()] == []


def test_importing_loads_no_heavy_library():
    heavy = "{'matplotlib', 'xarray', 'pandas', 'h5py', 'pydantic', 'distributed', 'scipy.optimize'}"
    script = f"import sys, statevortex as sv; sv.DVM, sv.plot.summary; print({heavy} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"


def test_the_reference_has_every_public_name():
    reference = (Path(__file__).parents[1] / "docs" / "reference.md").read_text()
    assert [name for name in sv.__all__ if f"::: statevortex.{name}\n" not in reference] == []


def test_every_public_argument_has_its_meaning_in_a_docstring():
    modules = sv, sv.gusts, sv.plot, sv.theory, sv.pressure
    things = [getattr(module, name) for module in modules for name in module.__all__]
    classes = [
        thing for thing in things if inspect.isclass(thing) and not issubclass(thing, sv.Status | Exception)
    ]
    makers = [
        getattr(c, name)
        for c in classes
        for name, value in vars(c).items()
        if isinstance(value, classmethod) and name[0] != "_"
    ]
    unexplained = []
    for thing in (*classes, *makers, *filter(inspect.isfunction, things)):
        text = "\n".join(each.__doc__ or "" for each in getattr(thing, "__mro__", [thing]))
        listed = set(re.findall(r"\w+", " ".join(re.findall(r"^ +([\w*, ]+):", text, re.MULTILINE))))
        arguments = {name for name in inspect.signature(thing).parameters if not name.startswith("_")}
        unexplained += [(thing.__name__, name) for name in arguments - listed]
    assert unexplained == []
