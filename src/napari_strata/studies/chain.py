"""Running steps one after another on an image."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core import intake
from ..core.arguments import Subject
from ..core.image import Image, Origin
from ..core.layout import Layout
from ..io.exporting import LEVEL_LETTER, stack_or_level
from ..io.reading import open_image
from ..jobs import JOBS
from ..large.large_job import write_job
from ..measuring.parameters import MeasureSizes
from ..measuring.running import SizesRun, in_grey
from ..results.decomposition import Decomposition
from ..results.provenance import origin_after
from ..run.channels.job_run import JobRun
from ..run.in_memory import whole_result
from ..run.observer import Observer
from ..run.plan import Plan
from ..store.history import DECOMPOSE, EXPORT, MIX, Step, after, known_steps
from .label_maps import warning_of_labels
from .links import OF_ONE_IMAGE, SHARE_FIELD, Link, outcome_of

#: What is left to do after all steps but the last: a job or a measurement to run, or an answer to write.
Ending = tuple[JobRun, Origin] | SizesRun | Image | Decomposition


def _check_order(steps: Sequence[Step]) -> None:
    for number, step in enumerate(steps):
        earlier = steps[number - 1].name if number else ""
        follows_all_levels = earlier == EXPORT and "level" not in steps[number - 1].parameters
        if (earlier == DECOMPOSE) != (step.name in (EXPORT, MIX)) or earlier == MeasureSizes.name or follows_all_levels:
            raise ValueError(f"{step.name} cannot follow {earlier or 'an image'}, so these steps cannot be repeated.")


def _with_values(origin: Origin, values: Any) -> Image:
    return Image(data=values, **vars(origin))


class Chain:
    """Whatever is wrong with the steps, for any image, is refused on construction."""

    def __init__(self, steps: Sequence[Step], *, given: tuple[str, ...] = ()) -> None:
        """`given` names the second images that each image brings along."""
        self._given = given
        self.links = [Link(step, given=given) for step in steps]
        _check_order(steps)
        self.last, self.outcome = self.links[-1], outcome_of(steps[-1])
        self.shares_a_field = any(link.shares_a_field for link in self.links)

    @classmethod
    def for_other_images(cls, steps: Sequence[Step], given: tuple[str, ...]) -> "Chain":
        for step in steps:
            if lacking := [name for name in OF_ONE_IMAGE if name in step.parameters and name not in given]:
                raise ValueError(
                    f"{step.name} was given the {lacking[0]} of one image. "
                    f"Give the {lacking[0]} of these images: as {lacking[0]}= or --{lacking[0]}, in a file or a folder."
                )
        return cls(steps, given=given)

    def before_sharing(self, number: int) -> "Chain":
        """Return the chain that ends in the step with this number, which then shares nothing."""
        *earlier, last = (link.step for link in self.links[: number + 1])
        alone = replace(last, parameters=last.parameters | {SHARE_FIELD: False})
        return Chain([*earlier, alone], given=self._given)

    @property
    def fingerprints(self) -> list[object]:
        """What changes if a step or one of its files does."""
        return [(replace(link.step, release=""), link.choice and link.choice.fingerprints) for link in self.links]

    def _warn_of_the_input(self, image: Image, observer: Observer) -> None:
        done = {step.name for step in known_steps(image.history)} & {self.links[0].step.name} & set(JOBS)
        if done and len(self.links) > 1:
            observer.warn(f"{image.name} is an answer of {done.pop()} already, and gets that step a second time.")

    def _ending(
        self, link: Link, state: Any, layout: Layout | None, observer: Observer, given: dict[str, Any]
    ) -> Ending:
        if isinstance(state, Decomposition):
            return self._part_of(link, state)
        image = link.calibrated(state)
        layout = layout or image.layout(link.step.roles_for(image, takes_series=link.takes_series))
        chosen, step = link.chosen(image, layout, observer, given)
        array = intake.as_array(image.without_alpha)
        if link.options is not None:
            return whole_result(array, Plan.of(array, chosen, link.options, layout, image.origin), observer)
        if link.kind is MeasureSizes:
            return SizesRun(chosen, in_grey(Subject(array, layout, after(image.origin, step))))
        run = JobRun(chosen.completed(image, layout), array, layout)
        if link is self.links[0] and (warning := warning_of_labels(run)):
            observer.warn(warning)
        return run, after(image.origin, step)

    def _part_of(self, link: Link, result: Decomposition) -> Image:
        # The sizes of a preset are in the unit of the image that was decomposed.
        values = link.step.parameters | link.lengths_for(_with_values(result.origin, result.residual))
        origin = origin_after(result, link.step.name, values)
        if link.step.name == MIX:
            further = {name: value for name, value in values.items() if name not in ("gains", "preset")}
            return _with_values(origin, result.mix(values.get("preset", values.get("gains")), **further))
        part = stack_or_level(result, values.get("stack", "cumulative"), values.get("level"))
        return _with_values(origin if "level" in values else replace(origin, axes=LEVEL_LETTER + origin.axes), part)

    @contextmanager
    def up_to_the_last(
        self,
        image: Image,
        observer: Observer,
        given: dict[str, Any],
        layout: Layout | None = None,
        scratch: Path | None = None,
        share: Callable[[int, Any], Any] | None = None,
    ) -> Iterator[Ending]:
        """Run all steps but the last. An answer beyond memory waits in the folder `scratch`.

        `layout` overrules how the first step reads the image. For a step that shares a field, `share` takes its number
        and its job, and returns the job with that field.
        """
        self._warn_of_the_input(image, observer)
        with ExitStack() as files:
            ending: Any = image
            for number, link in enumerate(self.links):
                if isinstance(ending, tuple):
                    run, origin = ending
                    ending = _answer_of(run, origin, observer, scratch, files)
                ending = self._ending(link, ending, None if number else layout, observer, given)
                if link.shares_a_field and share is not None:
                    ending = replace(ending[0], job=share(number, ending[0].job)), ending[1]
            yield ending


def _answer_of(run: JobRun, origin: Origin, observer: Observer, scratch: Path | None, files: ExitStack) -> Image:
    if run.fits_in_memory() or scratch is None:
        return _with_values(origin, run.whole(observer).values)
    folder = files.enter_context(tempfile.TemporaryDirectory(prefix=".strata-steps-", dir=scratch))
    write_job(run, origin, file := Path(folder, "step.ome.zarr"), observer)
    return _with_values(origin, _on_the_axes_of(run, origin, open_image(file)))


def _on_the_axes_of(run: JobRun, origin: Origin, stored: Image) -> Any:
    """A file has its own order of axes, and holds time and positions on one."""
    place = {letter: number for number, letter in enumerate(stored.axes)}
    order = sorted(range(len(origin.axes)), key=lambda axis: place.get(origin.axes[axis], place.get("T", 0)))
    in_stored_order = stored.data.reshape([run.layout.shape[axis] for axis in order])
    return in_stored_order.transpose(np.argsort(order).tolist())
