"""Two writers, killed writers, replaced stores, and what Windows and network disks do differently."""

import errno
import os
import subprocess
import sys
import threading
import time

import filelock
import numpy as np
import pytest
from truth import picture

import napari_strata as ns
from napari_strata.core import atomic, memory
from napari_strata.engine.control import Cancelled, Monitor
from napari_strata.engine.threads import parallel_map
from napari_strata.large.scheduler import Scheduler
from napari_strata.run.observer import Observer
from napari_strata.store.stack import Stack

WRITER = """
import sys; from napari_strata.core import atomic
with atomic.writing(sys.argv[1], overwrite=False) as file:
    file.write_text("half"); print(flush=True); input()
"""


@pytest.fixture(scope="module")
def result():
    return ns.decompose(picture((20, 22)), levels=2)


def test_a_second_writer_is_refused_and_a_dead_one_leaves_nothing(result, tmp_path):
    path = tmp_path / "a.strata.zarr"
    with subprocess.Popen([sys.executable, "-c", WRITER, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        child.stdout.readline()
        for write in (lambda: result.save(path), lambda: ns.decompose_large(picture((9, 9)), path, overwrite=True)):
            with pytest.raises(FileExistsError, match="Another job"):
                write()
        child.kill()
    result.save(tmp_path / "b.strata.zarr")
    assert os.listdir(tmp_path) == ["b.strata.zarr"]
    result.save(path)


def test_a_lazy_result_refuses_a_store_that_took_its_place(result, tmp_path):
    result.save(tmp_path / "a")
    lazy = ns.load(tmp_path / "a", lazy=True)
    ns.decompose(picture((20, 22))[::-1], levels=2).save(tmp_path / "a", overwrite=True)
    with pytest.raises(ValueError, match="has been replaced"):
        np.asarray(lazy.layers)


def test_opening_lazily_reads_no_value(result, tmp_path, monkeypatch):
    result.save(tmp_path / "a")
    reads = []
    monkeypatch.setattr(Stack, "_read", lambda _, region: reads.append(region))
    assert ns.load(tmp_path / "a", lazy=True).layers.shape == result.layers.shape
    assert not reads


def test_a_disk_without_locks_is_still_written(result, tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    result.save(tmp_path / "a")
    assert os.listdir(tmp_path) == ["a"]


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_rename_is_tried_again_and_a_refused_one_loses_nothing(refusals, result, tmp_path, monkeypatch):
    result.save(tmp_path / "a")
    left, replace = iter(range(refusals)), os.replace

    def as_on_windows(source, target):
        if source == tmp_path / "a" and next(left, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    monkeypatch.setattr(atomic, "_PAUSES", (0, 0, 0))
    other = ns.decompose(picture((9, 9)), levels=1)
    if refusals > 3:
        with pytest.raises(PermissionError, match="Close the programs"):
            other.save(tmp_path / "a", overwrite=True)
    else:
        other.save(tmp_path / "a", overwrite=True)
    assert (len(ns.load(tmp_path / "a").reports), os.listdir(tmp_path)) == (2 if refusals > 3 else 1, ["a"])


def test_a_system_that_promises_little_memory_gets_a_shorter_ladder(monkeypatch):
    unwritten = memory._unwritten

    def stingy(shape, dtype):
        if shape[0] > 4:
            raise OSError(errno.ENOMEM, "The paging file is too small")
        return unwritten(shape, dtype)

    monkeypatch.setattr(memory, "_MAPS_LAZILY", False)
    monkeypatch.setattr(memory, "_unwritten", stingy)
    with pytest.warns(UserWarning, match="no more fit in memory"):
        np.testing.assert_allclose(ns.decompose(picture((30, 30))).recompose(), picture((30, 30)), atol=1e-3)


def work_until_told(stopped, started):
    started.set()
    try:
        for _ in range(2000):
            Monitor().check()
            time.sleep(0.01)
    except Cancelled:
        stopped.append(True)


def test_an_interruption_stops_the_other_threads(monkeypatch):
    monkeypatch.setenv("STRATA_NUM_THREADS", "2")
    stopped, started = [], threading.Event()

    def work(_item):
        if threading.current_thread() is threading.main_thread():
            started.wait()
            raise KeyboardInterrupt
        work_until_told(stopped, started)

    with pytest.raises(KeyboardInterrupt):
        parallel_map(work, range(2))
    started.clear()

    class Interrupted(Observer):
        def started(self, level, part, parts):
            if part:
                raise KeyboardInterrupt

    def task(key, _monitor):
        return work_until_told(stopped, started) if key[0] else started.wait()

    with pytest.raises(KeyboardInterrupt):
        Scheduler(None, Interrupted(), 2).map(None, "a", task, [(0,), (1,)], level=0)
    assert stopped == [True, True]
