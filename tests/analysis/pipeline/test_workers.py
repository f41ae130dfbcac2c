"""As many participants run at a time as fit into the memory that is free."""

import gzip
from types import SimpleNamespace

import numpy as np
import pytest

from flashbook.analysis import ReadOptions
from flashbook.analysis.pipeline import workers
from flashbook.analysis.reading.sources import Participant, Source
from flashbook.core import packed


@pytest.mark.parametrize(("free_mb", "count"), [(100, 1), (1300, 1), (1500, 2), (2200, 3), (10**6, 4)])
def test_compressed_files_and_files_beside_count_at_their_true_size(tmp_path, monkeypatch, free_mb, count):
    """Each job has 20 MB of text, so it takes 500 + 4 * 20 MB. Four fifths of the free memory may be used."""
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"time,EDA\n"))
    (tmp_path / "b.csv").write_bytes(b"time,EDA\n")
    monkeypatch.setattr(workers, "unpacked_size", lambda path: 10 * 2**20)
    monkeypatch.setattr(workers, "free_bytes", lambda: free_mb * 2**20)
    monkeypatch.setattr(workers.joblib, "cpu_count", lambda: 4)
    job = SimpleNamespace(
        participant=Participant("sub-01", [Source(tmp_path / "a.csv.gz")]),
        options=ReadOptions(beside=(tmp_path / "b.csv",)),
    )
    assert workers._default_count([job] * 6) == count


def test_a_containers_limit_counts(tmp_path, monkeypatch):
    (tmp_path / "none").write_text("max\n")
    (tmp_path / "limit").write_text("1000\n")
    monkeypatch.setattr(workers, "_CONTAINER_LIMITS", [tmp_path / "none", tmp_path / "absent"])
    assert workers.free_bytes() > 1000
    monkeypatch.setattr(workers, "_CONTAINER_LIMITS", [tmp_path / "limit"])
    assert workers.free_bytes() < 1000


def test_the_size_of_a_compressed_file_is_estimated_from_its_start(tmp_path, monkeypatch):
    text = np.random.default_rng(0).integers(48, 58, 2**21, np.uint8).tobytes()
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(text, 1))
    monkeypatch.setattr(packed, "PROBE_BYTES", 2**18)
    assert packed.unpacked_size(tmp_path / "a.csv.gz") == pytest.approx(len(text), rel=0.25)
