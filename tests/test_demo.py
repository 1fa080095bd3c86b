"""The demo."""

from PIL import Image

from napari_strata import demo


def test_the_demo_prints_and_draws_when_there_is_no_display(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(demo, "has_display", lambda: False)
    monkeypatch.chdir(tmp_path)
    demo.main()
    assert capsys.readouterr().out.count("yes") > 8
    assert Image.open(tmp_path / demo.PICTURE).width > 1000
