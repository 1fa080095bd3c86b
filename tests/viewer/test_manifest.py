"""napari finds the plugin, wherever it is installed."""

import npe2
import numpy as np
import pytest

import napari_strata as ns
from napari_strata.jobs import JOBS
from napari_strata.models import MODELS


def contributions():
    return npe2.PluginManifest.from_distribution("napari-strata").contributions


def test_every_job_and_model_has_a_widget_under_layers_filter(pytestconfig):
    assert ns.__file__.startswith(pytestconfig.getoption("--installed-in") or "")
    menus = contributions().menus
    titles = {widget.command: widget.display_name for widget in contributions().widgets}
    at_the_top = [titles[item.command] for item in menus["napari/layers/filter"] if hasattr(item, "command")]
    main_models = [model.title for model in (ns.BVL2, ns.BVL1, ns.BVGp)]
    assert at_the_top == [*main_models, "Measure sizes", *(job.title for job in JOBS.values())]
    more_models = [titles[item.command] for item in menus["napari-strata.models"]]
    assert sorted(main_models + more_models) == sorted(model.title for model in MODELS.values())
    assert contributions().widgets[0].display_name == "Denoise"


def test_every_sample_opens(viewer):
    shapes = [viewer.open_sample("napari-strata", sample.key)[0].data.shape for sample in contributions().sample_data]
    assert shapes == [(660, 550), (512, 512, 3), (2, 24, 96, 128), (384, 384), (512, 512)]


def test_a_sample_is_decomposed(viewer, widget, run):
    (layer,) = viewer.open_sample("napari-strata", "cartoon")
    result = run(widget, levels=2).result
    assert all(report.converged for report in result.reports)
    np.testing.assert_allclose(result.recompose(), layer.data, atol=1e-3)
    assert result.lambdas[1] == pytest.approx(2 * result.lambdas[0])
