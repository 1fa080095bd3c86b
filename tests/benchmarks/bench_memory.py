"""Peak memory beyond the result, in float32 copies of one frame. Linux only."""

from common import header, in_new_process, row

SCRIPT = """
import numpy as np, napari_strata as ns, common
image, options = {image}, dict({options})
ns.decompose(image[tuple(slice(48) for _ in image.shape)], levels=2, **options)
before = common.forget_peak_memory()
result = ns.decompose(image, levels=4, tol=1e-2, **options)
print((common.peak_memory() - before - result.layers.nbytes - result.residual.nbytes) / (4 * result.layout.frame_size))
"""

CASES = {
    "2048², grey": ("np.tile(common.camera(), (4, 4))", ""),
    "1024², colour": ("np.tile(common.skimage.data.astronaut(), (2, 2, 1))", "channel_axis=-1"),
    "64 × 256 × 256": ("common.volume()", "spacing=(3, 1, 1)"),
}

if __name__ == "__main__":
    header("Image", "Copies beyond the result")
    for name, (image, options) in CASES.items():
        row(name, f"{in_new_process(SCRIPT.format(image=image, options=options))[0]:.1f}")
