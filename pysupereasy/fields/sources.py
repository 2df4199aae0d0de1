"""The sources of a lensing map: one redshift, or n(z) as surveys publish it."""

import os
import re
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import make_interp_spline

from ..support.arrays import Array, brief_repr, numbers, vector
from ..support.errors import InputError, warn
from ..support.files import PathLike
from ..support.text_input import parse_number, read_columns

FARTHEST_Z = 999.0
Source = float | PathLike | tuple[ArrayLike, ArrayLike]

# What a column holds, by its name in lower case with nothing but letters and digits.
_EDGE = "(?:z|redshift|photoz|zphot|ztrue|bin|edge)*(?:{})s?(?:bin|edge|bound)*"
_ROLES = {
    "starts": _EDGE.format("start|lower|low|lo|left|min|from|begin"),
    "ends": _EDGE.format("end|stop|upper|up|high|hi|right|max|to"),
    "centres": _EDGE.format("centre|center|central|cent?|ctr|mid|middle|midpoint"),
    "points": r"z|zs|redshifts?|photoz|zphot|ztrue|zsource",
    "errors": r".*(?:err|sigma|std|uncert|variance).*",
    "other": r"a|chi|scalefactor|distance|comovingdistance",
}
_OF_Z = ("starts", "ends", "centres", "points")
_IN_WORDS = {
    "starts": r"bin.?starts?|start of (?:the |each )?bin|(?:lower|left).(?:bin.)?(?:edge|bound)",
    "ends": r"bin.?ends?\b|end of (?:the |each )?bin|(?:upper|right).(?:bin.)?(?:edge|bound)",
    "centres": r"bin.?(?:cent(?:re|er)|mid)|(?:cent(?:re|er)|middle)s? of (?:the |each )?bin",
}
_COUNTS, _DENSITY = r"count|number$|weight|fraction|^n(?:gal)?$", r"dens|dn|pdf|nz|nofz|pz"


@dataclass(frozen=True, eq=False)
class Sources:
    """Rising redshifts, and the share of the sources at each."""

    z: Array
    share: Array
    name: str
    read_as: str = ""

    __repr__ = brief_repr

    @property
    def mean_z(self) -> float:
        return float(self.share @ self.z)

    def below(self, share: float) -> float:
        """The redshift within which that share of the sources lies."""
        return float(self.z[np.searchsorted(np.cumsum(self.share), share)])


@dataclass(frozen=True, eq=False)
class _Table:
    """`z` has the columns of redshift by their roles, and `n` the names and values of the rest."""

    name: str
    places: list[str]  # of each row, for messages
    z: dict[str, Array]
    n: list[tuple[str, Array]]
    remark: str = ""
    densities: bool = False  # whatever the columns are named

    def require(self, valid: NDArray[np.bool_], rule: str) -> None:
        if not valid.all():
            raise InputError(f"{self.places[int(valid.argmin())]}: {rule}")

    def bins(self) -> tuple[Array, Array, str] | None:
        """Where each row's bin starts and ends, and what says so. None if the rows are points."""
        for z in self.z.values():
            self.require((z >= 0) & (z <= FARTHEST_Z), "z must be from 0 to 999")
            self.require(np.r_[True, z[1:] > z[:-1]], "z must rise from row to row")
        if {"starts", "ends"} <= self.z.keys():
            starts, ends = self.z["starts"], self.z["ends"]
            self.require(ends > starts, "the bin must end above its start")
            self.require(np.r_[True, starts[1:] > ends[:-1] - np.diff(starts) / 50], "bins overlap")
            return starts, np.minimum(ends, np.r_[starts[1:], np.inf]), "both edges"
        role = next(role for role in _OF_Z if role in self.z)
        z = self.z[role]
        if z.size < 2:
            raise InputError(f"{self.places[-1]}: n(z) needs two rows or more")
        if role == "points":
            return None
        more = np.r_[2 * z[0] - z[1], z, 2 * z[-1] - z[-2]]
        edges = {"starts": more[1:], "ends": more[:-1], "centres": (more[1:] + more[:-1]) / 2}[role]
        return np.maximum(edges[:-1], 0), edges[1:], f"bin {role}"

    def _per_bin(self, label: str, n: Array, widths: Array) -> Array:
        """Counts and densities are alike only if the bins are."""
        if self.densities or re.search(_DENSITY, _bare(label)):
            return n * widths
        if not re.search(_COUNTS, _bare(label)) and np.ptp(widths[n > 0]) > 0.05 * widths.max():
            raise InputError(
                f"{self.name}: its bins differ in width, so head each column of n(z) with a name "
                "that has 'density' or 'count' in it"
            )
        return n

    def sources(self) -> list[Sources]:
        bins, found = self.bins(), []
        for number, (label, n) in enumerate(self.n, start=1):
            named = len({name for name, _ in self.n}) == len(self.n) and label.isprintable()
            which = (f", {label[:40]}" if named else f", bin {number}") * (len(self.n) > 1)
            self.require((n >= 0) & np.isfinite(n), f"n(z){which} must be finite and not negative")
            if not (filled := np.flatnonzero(n)).size:
                raise InputError(f"{self.name}{which}: n(z) needs a value above 0")
            if bins:
                starts, ends, read_as = bins[0], bins[1], f"a histogram by {bins[2]}"
                counts = self._per_bin(label, n / n.max(), ends - starts)
                parts = -(-2000 // filled.size)
                inside = (np.arange(parts) + 0.5) / parts
                z = (starts[filled, None] + np.outer((ends - starts)[filled], inside)).ravel()
                share = np.repeat(counts[filled], parts)
            else:
                rows, read_as = self.z["points"], "points joined by straight lines"
                span = rows[[max(filled[0] - 1, 0), min(filled[-1] + 1, n.size - 1)]]
                edges = np.linspace(span[0], span[1], 2001)
                share = np.diff(make_interp_spline(rows, n / n.max(), k=1).antiderivative()(edges))
                z = (edges[1:] + edges[:-1]) / 2
            found.append(Sources(z, share / share.sum(), self.name + which, read_as + self.remark))
        return found


def _bare(name: str) -> str:
    return re.sub(r"^\W*\d+:|[^a-z0-9]", "", name.lower())


def _role(name: str) -> str:
    return next((role for role, form in _ROLES.items() if re.fullmatch(form, _bare(name))), "")


def _named(path: object, names: list[str], columns: list[Array], places: list[str]) -> _Table:
    roles = [_role(name) for name in names]
    if roles[0] == "other":
        raise InputError(f"{path}: its first column is headed {names[0][:40]}, but must be z")
    if twice := [role for role in _OF_Z if roles.count(role) > 1]:
        raise InputError(f"{path}: several columns are headed as z's {twice[0]}; keep one")
    z = {role: column for role, column in zip(roles, columns, strict=True) if role in _OF_Z}
    n = [(name, each) for role, name, each in zip(roles, names, columns, strict=True) if not role]
    if not n:
        raise InputError(f"{path} has no column of n(z) beside {', '.join(names)[:80]}")
    unused = [name for role, name in zip(roles, names, strict=True) if role in ("errors", "other")]
    remark = f", without {', '.join(unused)}" * bool(unused)
    return _Table(f"n(z) of {Path(str(path)).name}", places, z, n, remark)


def _names_in(line: str, width: int) -> list[str]:
    """As many names as there are columns, if the line can be split into so many."""
    line = re.sub(r"(?i)^[\s#%!/]*(?:(?:columns?|format)\s*:)?", "", line)
    for separator in (r"[,;|\t]", r"\s{2,}", r"[\s,;|]"):
        names = [name for part in re.split(separator, line) if (name := part.strip(" \xa0\"'"))]
        if len(names) == width:
            is_setting = "=" in names or (_role(names[0]) != "points" and parse_number(names[-1]))
            return [] if is_setting else names
    return []


def _roles_of_values(columns: list[Array]) -> list[str]:
    """For columns without names: a bin ends where the next starts, and a first centre is at half a
    bin's width."""
    z, step = columns[0], np.diff(columns[0])
    for roles in (["start", "end"], ["start", "mid", "end"], ["start", "end", "mid"]):
        if z.size > 2 and len(columns) > len(roles):
            end = columns[roles.index("end")]
            mid = columns[roles.index("mid")] if "mid" in roles else (z + end) / 2
            third = len(roles) == 2 and len(columns) > 3 and ((z < columns[2]) & (columns[2] < end))
            adjoin = (abs(end[:-1] - z[1:]) < step / 50).all()
            if adjoin and ((z < mid) & (mid < end)).all() and not np.all(third):
                return roles
    halves = np.allclose(z, z[0] * (1 + 2 * np.arange(z.size)), rtol=1e-3, atol=0)
    return ["mid" if halves and z.size > 2 else "z"]


def _text_table(path: PathLike) -> _Table:
    """A heading is taken at its word: first its names of columns, and else its sentences."""
    rows = read_columns(path)
    columns, places = list(rows.values.T), [f"{path}, line {line}" for line in rows.lines]
    headings = [names for line in rows.above if (names := _names_in(line, len(columns)))]
    telling = [each for each in headings if {*map(_role, each)} & {*_OF_Z}]
    names = (telling or headings or [[""] * len(columns)])[-1]
    if {*map(_role, names)} & {"starts", "ends", "centres", "other"}:
        return _named(path, names, columns, places)
    words = " ".join(rows.above).lower()
    said = [role for role, form in _IN_WORDS.items() if re.search(form, words)]
    symbols = [] if telling else re.findall(r"\bz_?[a-z]+\b(?!\s*[-=:<>\d.])", words)
    said += [role for role in map(_role, symbols) if role in _IN_WORDS]
    place = [*map(_role, names), "points"].index("points") % len(names)
    shape = _roles_of_values(columns) if place == 0 else ["z"]
    if len(shape) == 1 and len(set(said)) > 1:
        raise InputError(
            f"{path}: its heading speaks of bin {' and '.join(sorted(set(said)))}; add a line that "
            "names each column, such as '# z_low z_high density'"
        )
    if len(shape) == 1 and said:
        shape = said[:1]
    at_zero = columns[0][0] == 0 and any(n[0] > 0.01 * n.max() for n in columns[1:])
    if shape == ["z"] and at_zero and not telling:
        warn(
            f"{path} has sources at z = 0 and no heading, and is read as points; if z is where "
            "each bin starts, head that column bin_start"
        )
    names = [*names[:place], *shape, *names[place + len(shape) :]]
    return _named(path, names, columns, places)


def _fits_table(path: Path, extension: str) -> _Table:
    """CosmoSIS's files hold lenses and realisations too, beside the sources."""
    try:
        from astropy.io import fits
    except ImportError:
        raise InputError(f"{path} needs astropy: pip install 'pysupereasy[maps]'") from None
    try:
        with fits.open(path) as units:
            tables = [
                unit
                for unit in units
                if isinstance(unit, fits.BinTableHDU | fits.TableHDU)
                and {*map(_role, unit.columns.names)} & {*_OF_Z}
            ]
            wanted = [unit for unit in tables if unit.name == (extension.upper() or "NZ_SOURCE")]
            listed = ", ".join(unit.name for unit in tables[:8])
            chosen = wanted or (tables if not extension else [])
            if len(chosen) != 1:
                raise InputError(
                    f"{path} has n(z) in {listed}; name one, as in '{path}[{tables[0].name}]'"
                    if tables
                    else f"{path} has no table with a column of z, such as CosmoSIS's NZ_SOURCE"
                )
            unit = chosen[0]
            names, label = list(unit.columns.names), f"{path}[{unit.name}]" if unit.name else path
            columns = [vector(unit.data[name], f"{label}: {name}") for name in names]
    except InputError:
        raise
    except (OSError, ValueError, TypeError, LookupError, EOFError, fits.VerifyError) as error:
        raise InputError(f"{path} is not a whole FITS file: {error}") from None
    if not columns[0].size:
        raise InputError(f"{label} has no rows")
    places = [f"{label}, row {n + 1}" for n in range(columns[0].size)]
    return replace(_named(label, names, columns, places), densities="BIN1" in names)


def _file_table(source: PathLike) -> _Table:
    named = re.fullmatch(r"(.+)\[(\w+)\]", os.fspath(source))
    path, extension = (
        (Path(named[1]), named[2]) if named and not Path(source).exists() else (Path(source), "")
    )
    if path.is_file():
        with path.open("rb") as file:
            if file.read(9) == b"SIMPLE  =" or path.name.lower().endswith(".fits.gz"):
                return _fits_table(path, extension)
    return _text_table(source)


def _array_table(pair: Any) -> _Table:
    shapes = "n(z) must be a pair (z, n), with a z for each n, or one more for the edges of bins"
    if np.ndim(pair) == 0 if isinstance(pair, np.ndarray) else len(pair) != 2:
        raise InputError(shapes)
    z, n = vector(pair[0], "z"), np.atleast_2d(numbers(pair[1], "n(z)"))
    if len(pair) != 2 or n.ndim != 2 or not n.size or z.size - n.shape[1] not in (0, 1):
        raise InputError(shapes)
    roles = {"points": z} if z.size == n.shape[1] else {"starts": z[:-1], "ends": z[1:]}
    places = [f"n(z), entry {index}" for index in range(n.shape[1])]
    return _Table("n(z)", places, roles, [("", each) for each in n], densities=True)


def read_sources(source: Source) -> list[Sources]:
    """One for each tomographic bin."""
    if isinstance(source, str | os.PathLike):
        return _file_table(source).sources()
    if isinstance(source, tuple | list | np.ndarray):
        return _array_table(source).sources()
    if not (isinstance(source, Real) and 1e-3 <= float(source) <= FARTHEST_Z):
        raise InputError(f"a source's redshift must be from 0.001 to 999, but is {source!r}")
    return [Sources(np.array([float(source)]), np.ones(1), f"z = {source:g}")]
