"""The cache of CLASS's results."""

import errno
import io
import os
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

import pysupereasy as pse
from pysupereasy.class_io import process
from pysupereasy.class_io.cache import read_entry, write_entry

REQUEST = {
    "parameters": {"h": 0.7},
    "densities": {"omega_b": [0.022, 0], "omega_cdm": [0.12, 0]},
    "theta_s_100": None,
}


def ask():
    return float(process.ask_class(REQUEST, {}, ["theta_s_100"])["theta_s_100"])


def archive(**arrays):
    content = io.BytesIO()
    np.savez(content, **arrays)
    return content.getvalue()


def test_no_flipped_bit_gives_other_values():
    """The large array matters: NumPy stops short of its end if its shape shrinks."""
    arrays = {"P_cb": np.arange(1999.0), "k": np.ones((2, 3))}
    whole, missed = archive(**arrays), 0
    for place in [*range(200), 9000, *range(len(whole) - 360, len(whole))]:
        for bit in range(8):
            flipped = whole[:place] + bytes([whole[place] ^ 1 << bit]) + whole[place + 1 :]
            found = read_entry(SimpleNamespace(read_bytes=io.BytesIO(flipped).read), list(arrays))
            missed += found is None
            assert found is None or all(np.array_equal(found[x], arrays[x]) for x in arrays)
    assert 2500 < missed < 4400  # the rest hit dates and other fields that hold no result


def test_cache_is_used_rebuilt_and_optional(tmp_path, monkeypatch):
    monkeypatch.setenv("PYSUPEREASY_CACHE", str(tmp_path))
    with ThreadPoolExecutor(2) as pool:
        expected, second = (each.result() for each in [pool.submit(ask), pool.submit(ask)])
    assert expected == second == pytest.approx(1.05, abs=0.01)
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes().replace(b"<f8", b">f8"))
    assert ask() == expected
    with monkeypatch.context() as patched:
        patched.setattr(process.subprocess, "run", None)
        assert ask() == expected

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    file.unlink()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.warns(pse.ModelWarning, match="not cached"):
        assert ask() == expected
    assert not list(tmp_path.iterdir())


def test_readers_see_only_whole_entries_while_others_write(tmp_path):
    path, contents = tmp_path / "entry.npz", [archive(x=np.full(20_000, n)) for n in (1.0, 2.0)]
    write_entry(path, contents[0])

    def work(number):
        write_entry(path, contents[number % 2])
        return read_entry(path, ["x"])["x"].sum()

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(work, range(60))) <= {20_000, 40_000}
    assert list(tmp_path.iterdir()) == [path]
