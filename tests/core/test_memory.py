"""The limits of containers and queues."""

import pytest

from napari_strata.core import memory


@pytest.mark.parametrize(
    ("membership", "folder", "limit", "usage"),
    [("0::", ".", "memory.max", "anon"), ("4:cpu,memory:", "memory", "memory.limit_in_bytes", "total_rss")],
)
def test_the_tightest_group_above_the_process_counts(tmp_path, monkeypatch, membership, folder, limit, usage):
    for group, most in {"slurm": 9000, "slurm/job": 5000, "slurm/job/step": "max", "other": 1}.items():
        (place := tmp_path / folder / group).mkdir(parents=True)
        (place / limit).write_text(f"{most}\n")
        (place / "memory.stat").write_text(f"file 7\n{usage} 1000\n")
    (tmp_path / "own").write_text(f"3:pids:/other\n{membership}/slurm/job/step\n")
    monkeypatch.setattr(memory, "_CGROUP", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIPS", tmp_path / "own")
    assert memory.available_bytes() == 4000
