import json

import pytest
import tifffile
from scans import STACK

from napari_strata.cli.main import main


@pytest.fixture
def stack(tmp_path):
    path, metadata = tmp_path / "in" / "[b]é a.TIF", {"axes": "TZCYX", "unit": "um", "spacing": 0.3}
    path.parent.mkdir()
    tifffile.imwrite(path, STACK, imagej=True, resolution=(10, 10), metadata=metadata)
    return path


@pytest.fixture
def strata(capsys):
    def run(*words, code=0):
        assert main([str(word) for word in words]) == code
        output = capsys.readouterr()
        return json.loads(output.out) if "--json" in words else output.out + output.err

    return run
