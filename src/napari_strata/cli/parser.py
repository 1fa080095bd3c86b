"""The commands and their flags. Nothing heavy is imported here, so that ``--help`` is quick."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ..core.options import BmoOptions, Options
from ..core.version import __version__
from ..jobs import JOBS, CorrectShading, Job
from ..measuring.parameters import MeasureSizes
from ..models import MODELS
from ..results.mixing import PRESETS
from .arguments import add_model_parameters, add_parameters, number, numbers, user_path
from .shared_flags import add_batch, add_inputs, add_large, add_layout, add_output, add_reading

_EXIT_CODES = "Exit codes: 0 done, 1 an input failed, 2 wrong usage, 3 a level has not converged, 130 interrupted."
_TYPES = ("uint8", "uint16", "int16", "float32")
_IMAGE_FILE = "A .tif, .ome.tif, .ome.zarr, .nii, .nii.gz or .png file"


def _add_decompose(parser: argparse.ArgumentParser) -> None:
    add_batch(parser)
    add_output(
        parser,
        "NAME.strata.zarr for one image; else a folder, which gets a store for each.",
        overwrite_help="Make every result again, in place of what is there.",
    )
    parser.add_argument("--sheet", action="store_true", help="Also draw the levels, as a PNG beside each store.")
    parser.add_argument(
        "--model", choices=MODELS, default="bvl2", metavar="NAME", help=f"One of {', '.join(MODELS)}. Default: bvl2."
    )
    add_reading(parser)
    axes = add_layout(parser)
    axes.add_argument("--psf-spacing", type=numbers("--psf-spacing"), metavar="Z,Y,X", help="The PSF's, in that unit.")
    add_large(parser, "A run that does not fit in memory runs piece by piece, and can be resumed.")

    add_parameters(parser.add_argument_group("ladder"), Options)
    add_model_parameters(parser.add_argument_group("models"))


def _add_answers(parser: argparse.ArgumentParser) -> None:
    add_batch(parser)
    add_output(
        parser,
        f"{_IMAGE_FILE} for one image; else a folder, which gets a file for each.",
        overwrite_help="Make every answer again, in place of what is there.",
    )
    parser.add_argument(
        "--dtype",
        choices=("same", *_TYPES),
        help="The type to write, if not float32: same is the input's. Values are rounded and clipped.",
    )
    parser.add_argument("--bids", action="store_true", help="Take a BIDS study, and write a derivative of it.")


def _add_repeat(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("answer", type=user_path, metavar="ANSWER", help="A saved answer, table of sizes or result.")
    _add_answers(parser)
    for name in ("labels", "mask"):
        parser.add_argument(
            f"--{name}", metavar="PATH", help=f"If a step had one: a file, or a folder with NAME_{name} for each image."
        )
    _add_maps(parser)
    add_reading(parser)
    add_layout(parser)
    add_large(parser, "An image that does not fit in memory goes piece by piece.")


def _add_maps(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--maps", type=user_path, metavar="FOLDER", help="Also write each image's map of sizes, and that of amounts."
    )


def _add_job(job: type[Job], parser: argparse.ArgumentParser) -> None:
    _add_answers(parser)
    add_parameters(parser, job)
    if job is CorrectShading:
        parser.add_argument(
            "--share-field",
            action="store_true",
            help="Find one field for all images of one size, as for tiles or wells.",
        )
    add_reading(parser)
    add_layout(parser)
    add_large(parser, "An image that does not fit in memory goes piece by piece, and can be resumed.")


def _add_measure_sizes(parser: argparse.ArgumentParser) -> None:
    add_batch(parser)
    add_output(parser, "A .csv file, which gets the rows of all images.", overwrite_help="Replace the table and maps.")
    _add_maps(parser)
    add_parameters(parser, MeasureSizes)
    add_reading(parser)
    add_layout(parser)
    add_large(parser, "A frame that does not fit in memory goes piece by piece.", on_a_cluster=False)


def _add_bmo(parser: argparse.ArgumentParser) -> None:
    add_inputs(parser, "Images. Each frame gets a line.")
    add_parameters(parser, BmoOptions)
    add_reading(parser)


def _add_info(parser: argparse.ArgumentParser) -> None:
    add_inputs(parser, "Images or saved results.", metavar="PATH")
    add_reading(parser)


def _add_result_and_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", type=user_path, metavar="RESULT", help="A .strata.zarr store.")
    add_output(parser, f"{_IMAGE_FILE}.", overwrite_help="Replace the file if it exists.")
    parser.add_argument("--dtype", choices=_TYPES, help="The type to write. Values are rounded and clipped.")


def _add_mix(parser: argparse.ArgumentParser) -> None:
    _add_result_and_output(parser)
    choice = parser.add_mutually_exclusive_group(required=True)
    choice.add_argument("--gains", type=numbers("--gains"), metavar="G0,G1,…", help="One gain for each level.")
    choice.add_argument("--preset", choices=PRESETS, help="Choose the gains, and that of the residual.")
    parser.add_argument(
        "--sizes",
        type=numbers("--sizes"),
        default=(),
        metavar="A,B",
        help="The ends of the band, or the size above which levels are background.",
    )
    parser.add_argument("--texture", type=number("--texture"), default=1.0, metavar="GAIN", help="Default: 1.")
    parser.add_argument("--residual", type=number("--residual"), metavar="GAIN", help="Default: 0, or the preset's.")


def _add_export(parser: argparse.ArgumentParser) -> None:
    _add_result_and_output(parser)
    parser.add_argument(
        "--stack", metavar="NAME", help="cumulative (default), layers, residual, cartoon, texture, edges, …"
    )
    parser.add_argument("--level", type=int, metavar="N", help="One level of the stack, not all. -1 is the last.")


class _Command(NamedTuple):
    #: Also that of its file in `commands`, unless it is a job's.
    name: str
    summary: str
    add_flags: Callable[[argparse.ArgumentParser], None]


_COMMANDS = (
    *(_Command(job.name, job.summary, partial(_add_job, job)) for job in JOBS.values()),
    _Command("repeat", "Run the steps that made an answer on other images.", _add_repeat),
    _Command("decompose", "Split images into layers, and save them.", _add_decompose),
    _Command(MeasureSizes.name, MeasureSizes.summary, _add_measure_sizes),
    _Command("export", "Write part of a result as TIFF or NIfTI.", _add_export),
    _Command("mix", "Reweight the levels of a result: denoise, remove background, keep a band.", _add_mix),
    _Command("bmo", "Find the square in which an image oscillates most.", _add_bmo),
    _Command("info", "Describe an image or a saved result.", _add_info),
)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="strata", description="Split images into layers by scale.", epilog=_EXIT_CODES
    )
    parser.add_argument("--version", action="version", version=f"napari-strata {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for command in _COMMANDS:
        subparser = subparsers.add_parser(
            command.name, help=command.summary, description=command.summary, epilog=_EXIT_CODES, allow_abbrev=False
        )
        subparser.add_argument("--json", action="store_true", help="Print a JSON list with an entry for each input.")
        command.add_flags(subparser)
    return parser
