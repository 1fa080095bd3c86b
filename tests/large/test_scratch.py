"""The working files of a run."""

import ast
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from napari_strata.large.scratch import Scratch


def test_no_two_threads_are_in_the_parser_at_once(tmp_path, monkeypatch):
    scratch = Scratch(tmp_path)
    scratch.put("a", (0,), np.arange(6.0))
    parse, events = ast.literal_eval, []

    def slow_parse(text):
        events.append("in")
        time.sleep(0.02)
        events.append("out")
        return parse(text)

    monkeypatch.setattr(ast, "literal_eval", slow_parse)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: scratch.get("a", (0,)).sum(), range(4))) == [15] * 4
    assert events == ["in", "out"] * 4
