"""The ``strata`` command. Only argument parsing loads here, so that ``--help`` is quick."""

import argparse
import functools
import importlib
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..core.options import BmoOptions, Options
from ..core.parsing import parse_number
from ..core.version import __version__
from ..models import MODELS
from ..results.mixing import PRESETS
from .arguments import UsageError, add_model_parameters, add_parameters, add_reading, explaining, numbers, roles_from
from .exit_codes import INTERRUPTED, MISUSED

_EXIT_CODES = "Exit codes: 0 done, 1 an input failed, 2 wrong usage, 3 a level has not converged, 130 interrupted."


def _path(text: str) -> Path:
    return Path(text).expanduser()


def _add_decompose(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", type=_path, metavar="INPUT", help="Images, or folders of images.")
    parser.add_argument(
        "-o", "--output", required=True, type=_path, metavar="PATH",
        help="NAME.strata.zarr for one image; else a folder, which gets a store for each.",
    )  # fmt: skip
    parser.add_argument("--overwrite", action="store_true", help="Replace results made from other input or settings.")
    parser.add_argument("--sheet", action="store_true", help="Also draw the levels, as a PNG beside each store.")
    parser.add_argument(
        "--model", choices=MODELS, default="bvl2", metavar="NAME", help=f"One of {', '.join(MODELS)}. Default: bvl2."
    )
    add_reading(parser)
    axes = parser.add_argument_group(
        "axes", "By default Z, Y and X are space, channels are coupled, and the rest goes one by one."
    )
    axes.add_argument(
        "--roles", type=explaining(roles_from), metavar="LETTERS",
        help="For each axis: s for space, c for coupled channels, b for one by one.",
    )  # fmt: skip
    axes.add_argument("--spacing", type=numbers("--spacing"), metavar="Z,Y,X", help="The step along each spatial axis.")
    axes.add_argument("--psf-spacing", type=numbers("--psf-spacing"), metavar="Z,Y,X", help="The PSF's, in that unit.")
    large = parser.add_argument_group(
        "large images", "A job that does not fit in memory runs piece by piece, and can be resumed."
    )
    large.add_argument(
        "--tile", type=int, metavar="PIXELS", help="Cut each frame into tiles of this side. For bvl2 only."
    )
    large.add_argument("--scheduler", metavar="ADDRESS", help="Run on this dask.distributed cluster.")
    add_parameters(parser.add_argument_group("ladder"), Options)
    add_model_parameters(parser.add_argument_group("models"))


def _add_bmo(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", type=_path, metavar="INPUT", help="Images. Each frame gets a line.")
    add_parameters(parser, BmoOptions)
    add_reading(parser)


def _add_info(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", type=_path, metavar="PATH", help="Images or saved results.")
    add_reading(parser)


def _add_files(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", type=_path, metavar="RESULT", help="A .strata.zarr store.")
    parser.add_argument(
        "-o", "--output", required=True, type=_path, metavar="PATH", help="A .tif, .nii or .nii.gz file."
    )
    parser.add_argument("--overwrite", action="store_true", help="Replace the file if it exists.")


def _add_mix(parser: argparse.ArgumentParser) -> None:
    _add_files(parser)
    choice = parser.add_mutually_exclusive_group(required=True)
    choice.add_argument("--gains", type=numbers("--gains"), metavar="G0,G1,…", help="One gain for each level.")
    choice.add_argument("--preset", choices=PRESETS, help="Choose the gains, and that of the residual.")
    parser.add_argument(
        "--sizes", type=numbers("--sizes"), default=(), metavar="A,B",
        help="The ends of the band, or the size above which levels are background.",
    )  # fmt: skip
    for part, default in (("texture", 1.0), ("residual", 0.0)):
        number = explaining(functools.partial(parse_number, f"--{part}"))
        parser.add_argument(f"--{part}", type=number, default=default, metavar="GAIN", help=f"Default: {default:g}.")


def _add_export(parser: argparse.ArgumentParser) -> None:
    _add_files(parser)
    parser.add_argument(
        "--stack", metavar="NAME", help="cumulative (default), layers, residual, cartoon, texture, edges, …"
    )
    parser.add_argument("--level", type=int, metavar="N", help="One level of the stack, not all. -1 is the last.")


_COMMANDS = {
    "decompose": ("Split images into layers, and save them.", _add_decompose),
    "export": ("Write part of a result as TIFF or NIfTI.", _add_export),
    "mix": ("Reweight the levels of a result: denoise, remove background, keep a band.", _add_mix),
    "bmo": ("Find the square in which an image oscillates most.", _add_bmo),
    "info": ("Describe an image or a saved result.", _add_info),
}
_MODULES = {"mix": "export"}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="strata", description="Split images into layers by scale.", epilog=_EXIT_CODES
    )
    parser.add_argument("--version", action="version", version=f"napari-strata {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (summary, add) in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, epilog=_EXIT_CODES, allow_abbrev=False)
        command.add_argument("--json", action="store_true", help="Print a JSON list with an entry for each input.")
        add(command)
    return parser


def main(words: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="replace")  # not every terminal has λ and µ
    arguments = build_parser().parse_args(words)
    try:
        command: Any = importlib.import_module(f"{__package__}.{_MODULES.get(arguments.command, arguments.command)}")
        return int(command.run(arguments))
    except UsageError as error:
        print(f"strata {arguments.command}: {error}", file=sys.stderr)
        return MISUSED
    except KeyboardInterrupt:
        print("Interrupted. Finished results are kept; run the same command to go on.", file=sys.stderr)
        return INTERRUPTED
