"""Imports point down the layers only."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import napari_strata

PACKAGE = Path(napari_strata.__file__).parent
HEIGHTS = {"engine": 0, "bmo": 0, "models": 1, "io": 3, "large": 3, "viewer": 4, "cli": 4}
CORE_HEIGHT = 2
INTERFACES = {"napari", "qtpy", "magicgui", "pyqtgraph", "superqt", "rich", "PyQt6", "PySide6"}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = path.relative_to(PACKAGE.parent).parts[: -node.level] if node.level else ()
            yield from ([*base, *(node.module or "").split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("path", sorted(PACKAGE.rglob("*.py")), ids=lambda path: str(path.relative_to(PACKAGE)))
def test_imports_point_down(path):
    height = HEIGHTS.get(path.relative_to(PACKAGE).parts[0], CORE_HEIGHT)
    for parts in imports_of(path):
        top, *rest = filter(None, parts)
        if top == "napari_strata":
            assert HEIGHTS.get(rest[0], CORE_HEIGHT) <= height, parts
        assert top not in INTERFACES or height == 4, parts


def test_the_api_loads_no_interface():
    script = "import sys, napari_strata as ns; [getattr(ns, name) for name in ns.__all__]; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "napari_strata.hierarchy" in loaded
    assert not (INTERFACES - {"rich"}) & set(loaded)
