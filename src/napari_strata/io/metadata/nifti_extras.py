"""What goes from a NIfTI file into its answers beside the geometry: timing, extensions and sidecar files."""

import base64
from pathlib import Path
from typing import Any

from ...core import atomic
from ...core.image import Origin
from ..detecting import partner_of, stem_of
from .annotations import annotated, annotation

SIDECARS = (".json", ".bval", ".bvec")

_ACQUISITION = ("dim_info", "slice_code", "slice_start", "slice_end", "slice_duration")
_COMMENT = 6  # the code of an extension that holds plain text
_ANY_BYTES = "latin-1"
_LARGEST_SIDECAR = 2**22  # bytes


def _is_own(extension: Any) -> bool:
    return bool(extension.get_code() == _COMMENT and extension.content.startswith(b"strata "))


def own_fields(header: Any) -> dict[str, Any]:
    """Return the fields of an `Origin` that this package has written into a header."""
    texts = [
        extension.content.rstrip(b"\0").decode(_ANY_BYTES) for extension in header.extensions if _is_own(extension)
    ]
    return annotated("\n".join(texts))


def extras_of(path: Path, scan: Any) -> dict[str, Any]:
    """Return them in plain values."""
    others = [extension for extension in scan.header.extensions if not _is_own(extension)]
    files = {suffix: file for suffix in SIDECARS if (file := partner_of(path, suffix))}
    small = {suffix: file for suffix, file in files.items() if file.stat().st_size <= _LARGEST_SIDECAR}
    return {
        "acquisition": {name: scan.header[name].tolist() for name in _ACQUISITION},
        "extensions": [[int(one.get_code()), base64.b64encode(one.content).decode()] for one in others],
        "sidecars": {suffix: file.read_bytes().decode(_ANY_BYTES) for suffix, file in small.items()},
        "frames": scan.shape[3] if scan.ndim > 3 else 1,
    }


def add_extras(header: Any, origin: Origin) -> None:
    from nibabel.nifti1 import Nifti1Extension

    source = origin.nifti or {}
    for name, value in source.get("acquisition", {}).items():
        header[name] = value
    for code, content in source.get("extensions", ()):
        header.extensions.append(Nifti1Extension(code, base64.b64decode(content)))
    if text := annotation(origin, ""):
        header.extensions.append(Nifti1Extension(_COMMENT, text.encode("ascii", "replace")))


def sidecars_for(path: Path, origin: Origin, frames: int) -> dict[Path, bytes]:
    """Return the files that go beside an answer. They describe the frames, so none do if those have changed."""
    source = origin.nifti or {}
    texts = source.get("sidecars", {}) if source.get("frames") == frames else {}
    return {path.with_name(stem_of(path) + end): texts[end].encode(_ANY_BYTES) for end in SIDECARS if end in texts}


def write_sidecars(files: dict[Path, bytes], *, overwrite: bool) -> None:
    for path, content in files.items():
        if not path.is_file() or path.read_bytes() != content:
            with atomic.writing(path, overwrite=overwrite) as file:
                file.write_bytes(content)
