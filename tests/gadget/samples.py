"""Small inputs for Gadget-4's options."""


def write_cooling_table(folder):
    """A steady ultraviolet background from z = 6 on, by log10(1 + z)."""
    rates = "1e-13 1e-13 1e-15 5e-25 5e-25 3e-26"
    (folder / "uv.txt").write_text("".join(f"{n / 20} {rates}\n" for n in range(18)))
    return folder / "uv.txt"
