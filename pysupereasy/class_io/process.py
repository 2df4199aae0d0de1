"""One request to the worker, answered from the cache where it can be."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..support.arrays import Array
from ..support.errors import InputError
from ..support.progress import waiting
from .cache import entry_of, read_entry, write_entry


def ask_class(
    arguments: Mapping[str, Any], files: Mapping[str, str], names: Sequence[str]
) -> dict[str, Array]:
    """The arrays `names` of the worker's answer. `files` are put where CLASS finds them."""
    request = json.dumps(arguments)
    entry = entry_of(request, files)
    if cached := read_entry(entry, names):
        return cached

    with tempfile.TemporaryDirectory(prefix="pysupereasy-") as name:
        folder = Path(name)
        for file, text in {**files, "request.json": request}.items():
            (folder / file).write_text(text)
        command = [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))]
        with waiting("CLASS"):
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode:
            cause = done.stderr.strip().rpartition("=>")[2][-400:] or f"status {done.returncode}"
            raise InputError(f"CLASS cannot compute this model: {cause}")
        result = read_entry(folder / "result.npz", names)
        if result is None:
            raise InputError("CLASS cannot compute this model: its result is not finite")
        write_entry(entry, (folder / "result.npz").read_bytes())
        return result
