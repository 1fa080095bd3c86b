"""The voxel size and the time step of a TIFF file, wherever its writer has put them."""

from typing import Any, NamedTuple

from ...units import MICRONS_PER_INCH, Step, microns, seconds
from .ome import OmeImage

_CM_PER_INCH = 2.54
#: By the value of the tag ResolutionUnit: inch, centimetre, millimetre and micrometre.
_UNITS_PER_INCH = {2: 1, 3: _CM_PER_INCH, 4: 25.4, 5: MICRONS_PER_INCH}
_FINEST_PRINT = 1200  # dots per inch: up to here, a resolution describes paper or a screen
_MICRONS_PER_METRE = 1e6


class Calibration(NamedTuple):
    steps: dict[str, Step]
    #: In seconds.
    time_step: float | None


class _Pixel(NamedTuple):
    """What the resolution tags say of a pixel. A side that they leave open is 0."""

    width: float
    height: float
    #: How many of the unit of the sides make an inch. None if they have no unit.
    units_per_inch: float | None

    @classmethod
    def of(cls, page: Any) -> "_Pixel":
        width, height = (1 / dots if dots else 0 for dots in page.resolution)
        return cls(width, height, _UNITS_PER_INCH.get(int(page.resolutionunit)))


def _lsm_calibration(metadata: dict[str, Any]) -> Calibration:
    steps = {letter: Step(_MICRONS_PER_METRE * metadata[f"VoxelSize{letter}"], "um") for letter in "XYZ"}
    return Calibration(steps, metadata["TimeIntervall"])


def _metamorph_steps(file: Any) -> dict[str, Step]:
    if file.is_metaseries:
        plane = (file.metaseries_metadata or {}).get("PlaneInfo", {})
        unit = plane.get("spatial-calibration-units")
        if plane.get("spatial-calibration-state") and microns(unit):
            return {letter: Step(plane.get(f"spatial-calibration-{letter.lower()}"), unit) for letter in "XY"}
    if file.is_stk:
        stack = file.stk_metadata or {}
        unit = stack.get("CalibrationUnits")
        if stack.get("SpatialCalibration") and microns(unit):
            steps = {letter: Step(stack.get(f"{letter}Calibration"), unit) for letter in "XY"}
            return steps | {"Z": Step(next(iter(stack.get("ZDistance", ())), 0), "um")}
    return {}


def _fei_steps(file: Any) -> dict[str, Step]:
    sections = (file.fei_metadata or {}) if file.is_fei else {}
    for name in ("Scan", "EScan", "IScan"):
        scan = sections.get(name, {})
        if width := scan.get("PixelWidth"):
            height = scan.get("PixelHeight") or width
            return {"X": Step(_MICRONS_PER_METRE * width, "um"), "Y": Step(_MICRONS_PER_METRE * height, "um")}
    return {}


def _imagej_steps(imagej: dict[str, Any], pixel: _Pixel, *, counts_per_cm: bool) -> dict[str, Step]:
    """ImageJ takes the unit from its description alone, whatever the tag says. Micro-Manager goes by the tag."""
    width, height, units_per_inch = pixel
    unit = imagej["unit"]
    if counts_per_cm and microns(unit) == 1 and units_per_inch and units_per_inch > 1:
        width = width * MICRONS_PER_INCH / units_per_inch
        height = height * MICRONS_PER_INCH / units_per_inch
    depth = imagej.get("spacing", 1.0)  # ImageJ leaves out a spacing of 1
    return {
        "X": Step(width, unit),
        "Y": Step(height, imagej.get("yunit", unit)),
        "Z": Step(depth, imagej.get("zunit", unit)),
    }


def _plain_steps(pixel: _Pixel) -> dict[str, Step]:
    """Trust the tags only where they describe a specimen. Otherwise keep just the shape of a pixel."""
    width, height, units_per_inch = pixel
    if not width or not height:
        return {}
    if units_per_inch:
        finer_than_print = units_per_inch / width > _FINEST_PRINT
        set_in_a_small_unit = units_per_inch > _CM_PER_INCH and width != 1
        if finer_than_print or set_in_a_small_unit:
            return {
                "X": Step(MICRONS_PER_INCH * width / units_per_inch, "um"),
                "Y": Step(MICRONS_PER_INCH * height / units_per_inch, "um"),
            }
    if width != height:
        return {"X": Step(1, unit=None), "Y": Step(height / width, unit=None)}
    return {}


def calibration_of(file: Any, number: int) -> Calibration:
    """Return that of one series: from OME, a vendor, ImageJ or the plain tags, whichever has it first."""
    ome = OmeImage(file.ome_metadata, number) if file.is_ome and file.ome_metadata else None
    if ome is not None and ome.steps:
        return Calibration(ome.steps, ome.time_step)
    if file.is_lsm:
        return _lsm_calibration(file.lsm_metadata)
    if steps := _metamorph_steps(file) or _fei_steps(file):
        return Calibration(steps, time_step=None)

    pixel = _Pixel.of(file.series[number].keyframe)
    imagej = file.imagej_metadata or {}
    time_step = seconds(imagej.get("finterval", 0), imagej.get("tunit", "s"))
    if "unit" in imagej:
        return Calibration(_imagej_steps(imagej, pixel, counts_per_cm=file.is_micromanager), time_step)
    return Calibration(_plain_steps(pixel), time_step)


def places_of(file: Any, steps: dict[str, Step]) -> dict[str, Step]:
    """Return where the first pixel lies. ImageJ gives the pixel at which the scale is zero."""
    imagej = file.imagej_metadata or {}
    zeros = {letter: float(imagej.get(f"{letter.lower()}origin", 0)) for letter in steps}
    return {letter: Step(-zeros[letter] * float(size or 0), unit) for letter, (size, unit) in steps.items()}
