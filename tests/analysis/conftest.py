import pytest

from flashbook.analysis import export_bids


@pytest.fixture
def bids(study, tmp_path):
    assert export_bids(study, tmp_path / "bids") == []
    return tmp_path / "bids"
