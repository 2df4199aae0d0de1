import pytest


@pytest.fixture(autouse=True)
def without_stored_answers(tmp_path_factory, monkeypatch):
    """Here CLASS itself is under test."""
    monkeypatch.setenv("PYSUPEREASY_CACHE", str(tmp_path_factory.getbasetemp() / "class"))
