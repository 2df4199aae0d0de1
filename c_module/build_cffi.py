"""Builds the extension module. Its declarations are read from the real headers."""

from pathlib import Path

from cffi import FFI

ROOT = Path("c_module")
HEADERS = [ROOT / "include/supereasy.h", ROOT / "box/box.h"]

builder = FFI()
for header in HEADERS:
    text = header.read_text()
    builder.cdef(
        text[text.index("/* BEGIN DECLARATIONS */") : text.index("/* END DECLARATIONS */")]
    )
builder.set_source(
    "pysupereasy._supereasy",
    '#include "box.h"',
    sources=sorted(str(path) for folder in ("src", "box") for path in (ROOT / folder).glob("*.c")),
    depends=[str(path) for path in ROOT.glob("*/*.h")],
    include_dirs=[str(header.parent) for header in HEADERS],
    libraries=["m"],
    extra_compile_args=[
        "-std=c11",
        "-O3",
        "-ffp-contract=fast",
        "-fno-math-errno",
        "-fno-trapping-math",
    ],
)
