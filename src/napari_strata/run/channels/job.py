"""What a job provides. Its function, widget, preview, command and tiles all follow from that."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike

from ...core import memory
from ...core.image import Origin
from ...core.layout import Layout
from ...core.parameters import Described, parameter, parameters_of
from ...engine.control import Monitor
from ...engine.grid import Grid
from ...engine.threads import thread_count
from ...tiles.planning import Needs
from ...tiles.tiling import Tiling
from .channel import Channel, Piece

if TYPE_CHECKING:
    from ...engine.analysis.noise.model import NoiseModel

#: Every job class, by the name of its command.
JOBS: dict[str, type["Job"]] = {}

_COPIES_IN_THE_ANSWERS_TYPE = 4
_SMALL_CHANNEL = 2**17  # pixels


def objects_parameter() -> Any:
    return parameter(
        "choice", None, "Objects are",
        "Brighter than the background, as in fluorescence, or darker, as in brightfield.",
        choices=("bright", "dark"), of_one_image=True,
    )  # fmt: skip


class Findings(NamedTuple):
    """What a job has learnt from a whole channel, so that it treats all pieces of it alike."""

    details: Any = None
    #: What to tell the user, in a few words.
    remark: str = ""
    noise: "NoiseModel | None" = None
    #: Why the answer may disappoint, and what to try.
    warning: str = ""


class Treated(NamedTuple):
    values: np.ndarray
    #: Whether every level that was solved reached its gap.
    converged: bool = True
    #: Sums that `Job.concluded` gets for the whole channel.
    tally: Sequence[float] = ()
    #: Whether it has a meaning on the image's padding, which otherwise stays zero.
    covers_padding: bool = False

    def answer_on(self, piece: Piece) -> np.ndarray:
        return self.values if self.covers_padding or piece.padding is None else np.where(piece.padding, 0, self.values)


@dataclass(frozen=True, eq=False)
class Operation(Described):
    """The parameters of a job or a measurement, which has a function, a widget and a command of its name."""

    name: ClassVar[str]
    title: ClassVar[str]
    summary: ClassVar[str]
    #: The most float32 copies of a piece that it holds at once, in 2D and in 3D.
    workspace: ClassVar[tuple[int, int]]
    #: Whether it uses what the frames along a `series_axis` share.
    takes_series: ClassVar[bool] = False

    def needs(self, halos: Sequence[int], dtype: DTypeLike = np.float32) -> Needs:
        """Return what it asks of tiles with these halos, for an answer of this type."""
        wider_copies = _COPIES_IN_THE_ANSWERS_TYPE * (np.dtype(dtype).itemsize - memory.FLOAT32_BYTES)
        return Needs(self.title, self.workspace[len(halos) > 2] * memory.FLOAT32_BYTES + wider_copies, halos)

    def bytes_for(self, grid: Grid, dtype: DTypeLike = np.float32) -> int:
        """Return the memory that a whole channel takes."""
        return self.needs((0,) * grid.ndim, dtype).bytes_for(Tiling.whole(grid))

    def goes_side_by_side(self, grid: Grid, room: float) -> bool:
        """Tell whether threads should each take a channel, and not share one."""
        return grid.size <= _SMALL_CHANNEL and thread_count() * self.bytes_for(grid, np.float64) < room


@dataclass(frozen=True, eq=False)
class Job(Operation, ABC):
    """A frozen set of parameters, and what to do with each channel of each frame."""

    #: What the image is afterwards.
    adjective: ClassVar[str]
    #: What the job takes out, if it can give that instead. It then has a flag of this name.
    by_product: ClassVar[str] = ""
    #: What that is called, if not as its flag.
    by_product_name: ClassVar[str] = ""
    #: The parameters that `study` does not use. A preview keeps its findings while only these change.
    after_study: ClassVar[tuple[str, ...]] = ()
    #: The share of the time that `study` takes.
    study_share: ClassVar[float] = 0.25

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        JOBS[cls.name] = cls
        cls.by_product_name = cls.by_product_name or cls.by_product

    @property
    def gives_by_product(self) -> bool:
        return bool(self.by_product and getattr(self, self.by_product))

    @classmethod
    def outcome_with(cls, parameters: Mapping[str, Any]) -> str:
        """Return what ends the name of the answer's layer or file."""
        return cls.by_product_name if parameters.get(cls.by_product) else cls.adjective

    @property
    def outcome(self) -> str:
        return self.outcome_with(vars(self))

    @property
    def keeps_range(self) -> bool:
        """Whether the answer looks right with the contrast of the image."""
        return True

    def completed(self, origin: Origin, layout: Layout) -> Self:
        """Return the job with what the image's file can say of the parameters that were left open."""
        return self

    @property
    def lacks_a_size(self) -> bool:
        """Whether the size of the largest object is to be taken from the image, and given to `with_size`."""
        return False

    def with_size(self, size: float) -> Self:
        return self

    def as_studied(self, layout: Layout) -> Self:
        """Return the job with the parameters that its study does not use at their defaults."""
        declared = parameters_of(self)
        return replace(self, **{name: declared[name].default for name in self.after_study})

    def check(self, layout: Layout) -> None:
        """Refuse parameters that do not fit the image."""

    def study(self, channel: Channel, monitor: Monitor) -> Findings:
        return Findings()

    @abstractmethod
    def halo(self, layout: Layout) -> tuple[int, ...]:
        """Return how many pixels about a piece decide its answer, along each axis of the grid."""

    @abstractmethod
    def treat(self, piece: Piece, findings: Findings, monitor: Monitor) -> Treated:
        """Return the answer on a piece, in its shape and dtype."""

    def concluded(self, findings: Findings, tally: list[float]) -> Findings:
        """Return the findings with what the pieces of the channel have added up."""
        return findings
