"""``strata denoise``, and the command of every other job."""

import argparse

from ...io.detecting import format_of
from ...jobs import JOBS
from ...store.history import Step
from ...studies.chain import Chain
from ...studies.choice import Choice
from ...studies.links import SHARE_FIELD
from ..arguments import UsageError, misused, values_for
from ..batch import Batch
from ..label_files import own_image_flags
from ..terminal import Terminal


def run(arguments: argparse.Namespace) -> int:
    values = values_for(JOBS[arguments.command], arguments)
    if getattr(arguments, SHARE_FIELD, False):
        if arguments.flat or arguments.saved_field:
            raise UsageError("--share-field finds a field, and --flat or --saved-field gives one: leave one out.")
        values[SHARE_FIELD] = True
    with misused():
        if "mask" in values and format_of(values["mask"]):  # one for all images is checked before any is read
            Choice(JOBS[arguments.command], values, psf_spacing=None)
        chain = Chain([Step.of(arguments.command, values)], given=own_image_flags(arguments))
    return Batch(chain, arguments, Terminal(as_json=arguments.json)).run()
