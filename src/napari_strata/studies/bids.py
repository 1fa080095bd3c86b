"""A study in the Brain Imaging Data Structure, and its answers as a derivative of it."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..core.version import __version__
from ..io.detecting import stem_of
from ..io.metadata.nifti_extras import write_sidecars
from ..store.history import Step

_DESCRIPTION = "dataset_description.json"
_BIDS_VERSION = "1.9.0"
#: What each ending of an image becomes.
_ENDINGS = {
    ".nii.gz": ".nii.gz",
    ".nii": ".nii",
    ".ome.zarr": ".ome.zarr",
    ".ome.btf": ".ome.tif",
    ".ome.tif": ".ome.tif",
    ".tif": ".ome.tif",
    ".png": ".ome.tif",
}
_NO_INTENSITIES = (
    "mask",
    "defacemask",
    "dseg",
    "probseg",
    "phase",
    "phase1",
    "phase2",
    "phasediff",
    "fieldmap",
    "photo",
)
_SOURCE = "raw"


class _Name(NamedTuple):
    entities: dict[str, str]
    suffix: str

    @classmethod
    def of(cls, path: Path) -> "_Name":
        *pairs, suffix = path.name.split(".")[0].split("_")
        return cls(dict(pair.partition("-")[::2] for pair in pairs), suffix)

    def __str__(self) -> str:
        return "_".join([*(f"{key}-{value}" for key, value in self.entities.items()), self.suffix])


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path} is no valid JSON ({error}). Mend it, as the BIDS validator would ask.") from None


def _as_json(content: dict[str, Any]) -> bytes:
    return (json.dumps(content, indent=2) + "\n").encode()


class Derivative:
    """Names the answers of a study's images, and writes the files that describe them."""

    def __init__(self, study: Path, output: Path, outcome: str) -> None:
        if not (study / _DESCRIPTION).is_file():
            raise ValueError(f"{study} has no {_DESCRIPTION}: with --bids, give the top folder of one study.")
        makers = _read_json(output / _DESCRIPTION).get("GeneratedBy") if (output / _DESCRIPTION).is_file() else None
        is_ours = not (output / _DESCRIPTION).exists() or "napari-strata" in str(makers)
        if not is_ours or output.resolve() == study.resolve():
            raise ValueError(f"{output} is a data set of its own. Give a new folder, such as derivatives/strata.")
        self._study, self._output = study, output
        self._label = "".join(word.title() if number else word for number, word in enumerate(outcome.split()))
        self._label = re.sub(r"[^0-9A-Za-z]", "", self._label)

    def _inherited(self, image: Path, ending: str, suffix: str | None = None) -> list[Path]:
        """Return the metadata files that apply to an image, from the most general to its own."""
        name, found = _Name.of(image), []
        for folder in reversed(image.relative_to(self._study).parents):
            files = (self._study / folder).glob(f"*{suffix or name.suffix}{ending}")
            fitting = [file for file in files if _Name.of(file).entities.items() <= name.entities.items()]
            fitting = [file for file in fitting if _Name.of(file).suffix == (suffix or name.suffix)]
            found += sorted(fitting, key=lambda file: len(file.name))
        return found

    def _metadata(self, image: Path) -> dict[str, Any]:
        return {key: value for file in self._inherited(image, ".json") for key, value in _read_json(file).items()}

    def _holds_intensities(self, image: Path) -> bool:
        name = _Name.of(image)
        if name.suffix in _NO_INTENSITIES or name.entities.get("part", "mag") != "mag":
            return False
        return not {"P", "PHASE"} & set(self._metadata(image).get("ImageType", ()))

    def images(self) -> tuple[list[Path], list[Path]]:
        """Return those to work on, and the masks, label maps and phase images that are left alone."""
        files = [file for pattern in ("sub-*/*/sub-*", "sub-*/ses-*/*/sub-*") for file in self._study.glob(pattern)]
        images = sorted(file for file in files if file.name.endswith(tuple(_ENDINGS)))
        wanted = list(filter(self._holds_intensities, images))
        return wanted, sorted(set(images) - set(wanted))

    def target(self, image: Path) -> Path:
        entities, suffix = _Name.of(image)
        earlier = entities.pop("desc", "")
        entities["desc"] = earlier + self._label[0].upper() + self._label[1:] if earlier else self._label
        ending = next(written for read, written in _ENDINGS.items() if image.name.endswith(read))
        return self._output / image.relative_to(self._study).with_name(f"{_Name(entities, suffix)}{ending}")

    def describe(self, image: Path, steps: Sequence[Step]) -> None:
        """Write the sidecars of an image's answer, with all that the image has inherited, and describe the data set."""
        target, names = self.target(image), ", ".join(step.name for step in steps)
        metadata = {"SkullStripped": False} | self._metadata(image)
        metadata |= {"Sources": [f"bids:{_SOURCE}:{image.relative_to(self._study).as_posix()}"], "Description": names}
        metadata.pop("IntendedFor", None)  # it names files of the source
        stem = stem_of(target)
        files = {target.with_name(f"{stem}.json"): _as_json(metadata)}
        for ending in (".bval", ".bvec"):
            files |= {target.with_name(stem + ending): file.read_bytes() for file in self._inherited(image, ending)}
        if _Name.of(image).suffix == "asl":
            for file in self._inherited(image, ".tsv", "aslcontext"):
                files[target.with_name(f"{stem}context.tsv")] = file.read_bytes()
        write_sidecars(files, overwrite=True)

        source = _read_json(self._study / _DESCRIPTION)
        description = {
            "Name": f"{source.get('Name', self._study.resolve().name)}, by napari-strata",
            "BIDSVersion": _BIDS_VERSION,
            "DatasetType": "derivative",
            "GeneratedBy": [{"Name": "napari-strata", "Version": __version__}],
            "DatasetLinks": {_SOURCE: self._study.resolve().as_uri()},
        }
        write_sidecars({self._output / _DESCRIPTION: _as_json(description)}, overwrite=True)
