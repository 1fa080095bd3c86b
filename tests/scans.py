"""Writing files as scanners do, and checking what is read."""

import pickle

import numpy as np
import pytest
from pydicom import Dataset, FileMetaDataset, uid
from truth import picture

import napari_strata as ns

#: A sagittal stack whose normal points to the patient's right.
ORIENTATION = [0, 1, 0, 0, 0, -1]


def values(*shape, dtype=np.uint16):
    return np.random.default_rng(0).integers(0, min(np.iinfo(dtype).max, 4000), shape).astype(dtype)


def check(path, data, axes, /, spacing=None, unit=None, **options):
    image = ns.read_image(path, **options)
    np.testing.assert_allclose(np.asarray(pickle.loads(pickle.dumps(image.data))), data, rtol=1e-6)
    assert (image.axes, image.spacing, image.unit) == (axes, pytest.approx(spacing or {}, rel=1e-5), unit)
    return image


def item(**values):
    dataset = Dataset()
    dataset.update(values)
    return dataset


def dicom(pixels, series=1, **values):
    dataset = item(
        SOPClassUID=uid.MRImageStorage, SOPInstanceUID=uid.generate_uid(), SeriesInstanceUID=f"1.2.{series}",
        SeriesNumber=series, SeriesDescription=f"scan {series}", **values,
    )  # fmt: skip
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    dataset.set_pixel_data(np.ascontiguousarray(pixels), "MONOCHROME2", 16)
    return dataset


def write(dataset, path):
    path.parent.mkdir(exist_ok=True)
    dataset.save_as(path, enforce_file_format=True)
    return path


def write_series(folder, volumes, series=1):
    """Write (time, slice, row, column), with names and numbers against the slices' order, and no suffix."""
    for time, number in np.ndindex(volumes.shape[:2]):
        dataset = dicom(
            volumes[time, number], series, ImageOrientationPatient=ORIENTATION, InstanceNumber=100 * time + 50 - number,
            ImagePositionPatient=[10 - 3 * number, 20, 30], PixelSpacing=[0.5, 0.8], SliceThickness=2,
            RescaleSlope=1 + number, RescaleIntercept=-5,
        )  # fmt: skip
        write(dataset, folder / f"IM{series}{9 - time}{50 - number}")
    return volumes * (1.0 + np.arange(volumes.shape[1])[:, None, None]) - 5


#: With the axes TZCYX.
STACK = np.stack([picture((6, 2, 12, 14), seed=seed) for seed in range(2)])
