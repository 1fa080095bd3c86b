"""Arguments that several commands take. `inputs` acts on those that say how to read an image."""

import argparse
from typing import Any

from .arguments import explaining, numbers, roles_from, user_path


def add_inputs(parser: argparse.ArgumentParser, help_text: str, metavar: str = "INPUT") -> None:
    parser.add_argument("inputs", nargs="+", type=user_path, metavar=metavar, help=help_text)


def add_batch(parser: argparse.ArgumentParser) -> None:
    """Add the inputs of a command that takes folders, and --folder."""
    add_inputs(parser, "Images, or folders of images. With a folder as --output, every series of a file is taken.")
    parser.add_argument(
        "--folder",
        choices=("stack", "batch"),
        help="Take numbered pictures as the planes of one image, or each alone. By default names and looks decide.",
    )


def add_output(parser: argparse.ArgumentParser, help_text: str, *, overwrite_help: str) -> None:
    """Add --output and --overwrite."""
    parser.add_argument("-o", "--output", required=True, type=user_path, metavar="PATH", help=help_text)
    parser.add_argument("--overwrite", action="store_true", help=overwrite_help)


def add_reading(parser: argparse.ArgumentParser) -> None:
    """Add --axes and --series."""
    group = parser.add_argument_group("reading")
    group.add_argument("--axes", metavar="LETTERS", help="One of TCZYXSR for each axis, in place of the file's.")
    group.add_argument("--series", type=int, metavar="N", help="Which image, from 0, of a file that holds several.")


def add_layout(parser: argparse.ArgumentParser) -> Any:
    """Add --roles and --spacing. Return their group, for a command's further flags about axes."""
    group = parser.add_argument_group(
        "axes",
        "By default Z, Y and X are space, channels are coupled, T is a series, and the rest goes one by one. "
        "So does a series, where the command cannot use what frames share.",
    )
    group.add_argument(
        "--roles",
        type=explaining(roles_from),
        metavar="LETTERS",
        help="For each axis: s for space, c for coupled channels, t for a series, b for one by one.",
    )
    group.add_argument(
        "--spacing", type=numbers("--spacing"), metavar="Z,Y,X", help="The step along each spatial axis."
    )
    return group


def add_large(parser: argparse.ArgumentParser, description: str, *, on_a_cluster: bool = True) -> None:
    """Add --tile and --scheduler."""
    group = parser.add_argument_group("large images", description)
    group.add_argument("--tile", type=int, metavar="PIXELS", help="Cut each frame into tiles of this side.")
    if on_a_cluster:
        group.add_argument("--scheduler", metavar="ADDRESS", help="Run on this dask.distributed cluster.")
