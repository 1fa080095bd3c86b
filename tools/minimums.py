"""Compare the dependencies installed for this interpreter with the minimums in pyproject.toml."""

import argparse
import sys
import tomllib
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.version import Version

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
MODULES = {"pillow": "PIL", "pynrrd": "nrrd", "scikit-image": "skimage"}
NEED_QT = {"pyqtgraph", "qtpy", "superqt"}


def minimum(name: str, specifiers: SpecifierSet) -> Version:
    bounds = [Version(specifier.version) for specifier in specifiers if specifier.operator in {">=", "==", "~="}]
    if not bounds:
        sys.exit(f"{name} has no minimum version: give it one in pyproject.toml.")
    return max(bounds)


def declared() -> dict[str, Version]:
    needs = map(Requirement, PROJECT["dependencies"])
    return {
        need.name: minimum(need.name, need.specifier) for need in needs if not need.marker or need.marker.evaluate()
    }


def pin() -> None:
    """Print constraints that hold the dependencies at their installed versions."""
    for name in declared():
        print(f"{name}=={version(name)}")


def verify() -> None:
    """Fail if a dependency does not import or, on the oldest supported Python, is not at its minimum."""
    minimums = declared()
    for name in sorted(minimums.keys() - NEED_QT):  # some are used by the viewer alone, so no test here imports them
        import_module(MODULES.get(name, name.replace("-", "_")))
    missed = [name for name in minimums if Version(version(name)) != minimums[name]]
    for name in missed:
        print(f"{name}>={minimums[name]} is declared, but the lowest that installs is {version(name)}.")
    oldest = minimum("Python", SpecifierSet(PROJECT["requires-python"]))
    if not missed:
        print(f"All {len(minimums)} dependencies are at their declared minimums.")
    elif sys.version_info[:2] > oldest.release[:2]:
        print(f"Old releases lack wheels for newer Pythons, so only Python {oldest} can test these minimums.")
    else:
        sys.exit("Raise these minimums in pyproject.toml.")


if __name__ == "__main__":
    actions = {"pin": pin, "verify": verify}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=actions)
    actions[parser.parse_args().action]()
