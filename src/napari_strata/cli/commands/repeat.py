"""``strata repeat``."""

import argparse
from collections.abc import Sequence

from ...measuring.parameters import MeasureSizes
from ...store.history import Step
from ...studies.chain import Chain
from ...studies.saved_steps import steps_of
from ..arguments import UsageError, misused
from ..batch import Batch
from ..label_files import own_image_flags
from ..terminal import Terminal
from .measure_sizes import measure


def run_steps(steps: Sequence[Step], arguments: argparse.Namespace, terminal: Terminal) -> int:
    with misused():
        chain = Chain.for_other_images(steps, own_image_flags(arguments))
    terminal.tell(f"Steps: {', '.join(step.name for step in steps)}.")
    if steps[-1].name != MeasureSizes.name:
        return Batch(chain, arguments, terminal).run()
    if arguments.bids or arguments.dtype or arguments.scheduler:
        raise UsageError("These steps end in a table, for which there is no --bids, --dtype or --scheduler.")
    return measure(chain, arguments, terminal)


def run(arguments: argparse.Namespace) -> int:
    with misused():
        steps = steps_of(arguments.answer)
    return run_steps(steps, arguments, Terminal(as_json=arguments.json))
