"""The noise estimate, the choice of levels, and mixes."""

import numpy as np
import pytest
import scipy.ndimage as ndi
import skimage.data
from truth import ball, picture, rms

import napari_strata as ns

CLEAN = picture((160, 150), noise=0) - 55
WHITE = np.random.default_rng(0).normal(size=CLEAN.shape)
MASK = ball(CLEAN.shape, 50, 1)


@pytest.mark.parametrize(
    ("clean", "noise"),
    [
        (CLEAN, 8 * WHITE),
        (CLEAN, 4 * np.random.default_rng(0).poisson(CLEAN / 4) - CLEAN),
        (CLEAN, ndi.gaussian_filter(30 * WHITE, 1)),
        (MASK * (CLEAN + 50), MASK * 8 * WHITE),
    ],
    ids=["white", "photons", "correlated", "masked"],
)
def test_real_noise_is_estimated_and_removed(clean, noise):
    result = ns.decompose(clean + noise)
    errors = [rms(partial - clean) for partial in result.cumulative]
    assert result.noise == pytest.approx(rms(noise), rel=0.12)
    assert errors[result.suggested_level] < 1.15 * min(errors)
    assert rms(result.denoised() - clean) < min(1.15 * min(errors), 0.6 * rms(noise))


def test_denoising_is_as_good_as_rof_tuned_on_the_truth():
    clean = skimage.data.cell()[300:460, 330:480].astype(float)
    noisy = clean + 15 * WHITE
    tuned = min(
        rms(ns.decompose(noisy, levels=1, lambda0=lam).layers[0] - clean) for lam in np.geomspace(0.008, 0.06, 12)
    )
    assert rms(ns.decompose(noisy).denoised() - clean) < tuned


@pytest.mark.parametrize("model", [ns.DualBVL2(), ns.BVL1(), ns.MumfordShah(), ns.Flow()], ids=repr)
def test_other_models_denoise_too(model):
    assert rms(ns.decompose(CLEAN + 8 * WHITE, model).denoised() - CLEAN) < 5


def test_a_clean_image_is_left_alone():
    assert rms(ns.decompose(CLEAN).denoised() - CLEAN) < 0.01 * CLEAN.std()


def test_stabilising_evens_out_photon_noise_without_bias():
    clean = CLEAN**2 / 40
    noisy = 100 + 3 * np.random.default_rng(0).poisson(clean / 3)
    plain, stabilised = (ns.decompose(noisy, stabilise=choice) for choice in (False, True))
    np.testing.assert_allclose(stabilised.recompose(), noisy, atol=1e-2)
    assert stabilised.noise == pytest.approx(1, abs=0.1)
    assert stabilised.denoised().mean() == pytest.approx(noisy.mean(), abs=0.3)
    assert rms(stabilised.denoised() - 100 - clean) < rms(plain.denoised() - 100 - clean)
    with pytest.raises(ValueError, match="square-root"):
        ns.decompose(noisy, ns.Deblur(), stabilise=True)


def test_a_mix_weighs_layers_texture_and_residual():
    image = picture((20, 22)) + 20 * np.sin(1.7 * np.arange(22))
    result = ns.decompose(image, ns.BVGp(), levels=2, lambda0=0.02)
    expected = result.layers[0] + 0.5 * result.texture[0] + 2 * result.layers[1] + result.texture[1] - result.residual
    np.testing.assert_allclose(result.mix([1, 2], texture=0.5, residual=-1), expected, atol=1e-9)
    factors = ns.decompose(image, ns.Multiplicative(), levels=2)
    np.testing.assert_allclose(factors.mix([0, 1], residual=1), image / factors.layers[0])
    for gains in ([1], [1, np.nan], "sharpen"):
        with pytest.raises(ValueError, match="must be"):
            result.mix(gains)


def test_presets_part_structures_by_size():
    small, large = (np.pad(ball((40, 40), radius, 20), pads) for radius, pads in ((3, (10, 110)), (9, (100, 20))))
    result = ns.decompose(small + large + 200 * (np.arange(160) > 70), ns.BVL1(size=48))
    with pytest.warns(UserWarning, match="cuts at 24, not at 30"):
        assert rms(result.mix("background", sizes=[30]) - small - large) < 0.2 * rms(small + large)
    assert rms(result.mix("band", sizes=[12, 24]) - large) < 0.3 * rms(large)
    with pytest.raises(ValueError, match="The sizes are"):
        result.mix("band", sizes=[0.01, 0.02])


def test_a_band_holds_the_levels_whose_labels_lie_in_it():
    result = ns.decompose(skimage.data.immunohistochemistry()[:90, :120], levels=6, channel_axis=-1)
    sizes = [report.feature_size for report in result.reports]
    assert sizes != sorted(sizes, reverse=True)
    assert result.preset("band", [20, 38]).levels.tolist() == [20 <= size <= 38 for size in sizes]


@pytest.mark.parametrize("axes", [{"channel_axis": 1}, {"batch_axes": [1]}], ids=["coupled", "one by one"])
def test_a_dim_channel_is_denoised_by_its_own_noise(axes):
    clean = np.stack([10 * CLEAN, CLEAN[::-1]], axis=1)
    noise = np.stack([80 * WHITE, 4 * WHITE[::-1]], axis=1)
    errors = ns.decompose(clean + noise, **axes).denoised() - clean
    assert rms(errors[:, 0]) < 0.5 * 80
    assert rms(errors[:, 1]) < 0.75 * 4


def test_a_lazy_result_is_denoised_lazily_and_alike(tmp_path):
    frames = np.stack([CLEAN + sigma * WHITE for sigma in (3, 12)], axis=-1)
    result = ns.decompose(frames, batch_axes=[2])
    result.save(tmp_path / "a.strata.zarr")
    lazy = ns.load(tmp_path / "a.strata.zarr", lazy=True).denoised()
    assert not isinstance(lazy, np.ndarray)
    np.testing.assert_allclose(lazy, result.denoised(), atol=1e-6)


@pytest.mark.parametrize("looks", [4, 25])
def test_factors_remove_speckle_as_well_as_layers_of_the_logarithm(looks):
    clean = CLEAN + 20
    speckled = clean * np.random.default_rng(0).gamma(looks, 1 / looks, clean.shape)
    found = ns.decompose(speckled, ns.Multiplicative()).denoised()
    by_logarithm = np.exp(ns.decompose(np.log(speckled)).denoised())
    assert rms(found - clean) < 1.15 * rms(by_logarithm * speckled.mean() / by_logarithm.mean() - clean)
    assert found.mean() == pytest.approx(speckled.mean(), rel=0.01)
