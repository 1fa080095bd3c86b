"""Every module has its room, and imports point down only. Imports inside functions count."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

import napari_strata

PACKAGE = Path(napari_strata.__file__).parent
#: For each folder with rooms of its own, their order from the top. A room imports only later ones.
ORDERS = {
    (): "demo api viewer cli studies measuring jobs large io run results store models tiles core bmo engine",
    ("viewer",): "showing docks running inputs layers parts",
    ("engine",): "restoring granulometry series denoising analysis solvers numerics kernels control grid threads",
}
INTERFACES = {"napari", "qtpy", "magicgui", "pyqtgraph", "superqt", "rich", "PyQt6", "PySide6"}
FOLDERS = sorted({path.parent for path in PACKAGE.rglob("*.py")})


def module_of(path):
    parts = path.relative_to(PACKAGE).with_suffix("").parts
    return parts[:-1] if parts[-1] == "__init__" else parts


SOURCES = sorted([*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.pyi")])
MODULES = {module_of(path) for path in SOURCES}


def imported_names(path):
    """Yield each import as the parts of its full dotted name."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = path.relative_to(PACKAGE.parent).parts[: -node.level] if node.level else ()
            module = node.module.split(".") if node.module else ()
            yield from ((*base, *module, alias.name) for alias in node.names)


def own_imports(path):
    for top, *rest in imported_names(path):
        if top == "napari_strata":
            yield tuple(rest) if tuple(rest) in MODULES else tuple(rest[:-1])


IMPORTS = [(module_of(path), imported) for path in SOURCES for imported in own_imports(path)]


def imports_within(folder):
    """Yield the imports between the files and subfolders of a folder, as pairs of their names."""
    depth = len(folder)
    for importer, imported in IMPORTS:
        inside = all(module[:depth] == folder and len(module) > depth for module in (importer, imported))
        if inside and importer[depth] != imported[depth]:
            yield importer[depth], imported[depth]


def circle_in(imports):
    graph = graphlib.TopologicalSorter()
    for importer, imported in imports:
        graph.add(importer, imported)
    try:
        graph.prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


@pytest.mark.parametrize("folder", ORDERS, ids=lambda folder: "/".join(folder) or "top")
def test_imports_point_down(folder):
    height = ORDERS[folder].split().index
    assert {
        (importer, imported) for importer, imported in imports_within(folder) if height(importer) > height(imported)
    } == set()


def test_no_import_circle_between_modules_or_between_folders():
    assert circle_in(IMPORTS) is None
    for folder in FOLDERS:
        assert circle_in(imports_within(folder.relative_to(PACKAGE).parts)) is None, folder


def test_folders_stay_small_and_say_what_they_are_for():
    assert len(list(PACKAGE.glob("*.py"))) <= 4
    for folder in set(FOLDERS) - {PACKAGE}:
        assert len(list(folder.glob("*.py*"))) <= 16, folder
        assert "Imports" in ast.get_docstring(ast.parse((folder / "__init__.py").read_text(encoding="utf-8"))), folder


def test_only_the_top_rooms_know_an_interface():
    knowing = {module_of(path)[0] for path in SOURCES for top, *_ in imported_names(path) if top in INTERFACES}
    assert knowing == {"demo", "viewer", "cli"}


def test_the_api_loads_no_interface():
    script = "import sys, napari_strata as ns; [getattr(ns, name) for name in ns.__all__]; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "napari_strata.run.loop" in loaded
    assert not (INTERFACES - {"rich"}) & set(loaded)
