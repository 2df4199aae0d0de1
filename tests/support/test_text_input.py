"""Users' tables, however they were saved."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pysupereasy as pse
from pysupereasy.cosmology.tabulated import read_distribution_rows
from pysupereasy.support import limits
from pysupereasy.support.text_input import read_pair

from ..models import with_hot

Q = np.linspace(0, 25, 101)
F = 2 / (2 * np.pi) ** 3 / (np.exp(Q) + 1)


def rows(q=Q, f=F):
    return "".join(f"{x:.9e} {y:.9e}\n" for x, y in zip(q, f, strict=True))


CLEAN = rows()
FORMS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "code page": ("# énergie\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "comments": "# 1 2\n% 3 4\n" + CLEAN.replace("\n", " # row\n! 5 6\n"),
    "title and header": "Table 1\n2024 run of the axion code\n\nq f0\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n;\n  \n"),
    "commas": "q,f\n" + CLEAN.replace(" ", ","),
    "commas and spaces": CLEAN.replace(" ", ", ").replace("\n", ",\n"),
    "tabs": CLEAN.replace(" ", "\t"),
    "quoted": '"' + CLEAN.strip().replace(" ", '","').replace("\n", '"\n"') + '"',
    "semicolons and decimal commas": "sep=;\nq;f\n" + CLEAN.replace(" ", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(" ", "\t").replace(".", ","),
    "fortran": CLEAN.replace("e", "D"),
    "descending": rows(Q[::-1], F[::-1]),
    "columns swapped, with a header": "f q\n" + rows(F, Q),
}


def write(tmp_path, content):
    path = tmp_path / "f.dat"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def facts(path, **keys):
    return pse.info(
        with_hot({"kind": "table", "file": path, "mass_eV": 0.2, "temperature_K": 1.9, **keys})
    )


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_files_rows(tmp_path, form):
    assert np.array_equal(
        read_distribution_rows(write(tmp_path, FORMS[form])), np.loadtxt(CLEAN.splitlines()).T
    )


@pytest.mark.parametrize(
    "q",
    [Q, np.geomspace(0.01, 20, 60), np.linspace(0.05, 800, 4000)],
    ids=["linear", "logarithmic", "underflowing"],
)
def test_tabulated_fermi_dirac_is_the_analytic_one(tmp_path, q):
    found = facts(write(tmp_path, rows(q, 2 / (2 * np.pi) ** 3 * np.exp(-q) / (1 + np.exp(-q)))))
    expected = pse.info(
        with_hot({"kind": "fermi-dirac", "mass_eV": 0.2, "temperature_K": 1.9, "dof": 2})
    )
    assert [found[key] for key in ("Omega_hdm", "N_eff")] == pytest.approx(
        [expected[key] for key in ("Omega_hdm", "N_eff")], rel=2e-5
    )


def with_line(number, text):
    lines = CLEAN.splitlines()
    return "\n".join([*lines[: number - 1], text, *lines[number:]])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (with_line(5, "1.0 abc"), "line 5: expected 2 finite numbers"),
        (with_line(1, "0.0 O.004"), "line 1: expected 2 finite numbers"),
        (with_line(1, "nan 0.004"), "line 1"),
        (with_line(1, "n/a 0.004"), "line 1"),
        ("q f\n" + with_line(1, "about 0.0 0.004"), "line 2"),
        (with_line(5, "#DIV/0! 0.002"), "line 5"),
        (with_line(5, "1.0 nan"), "line 5"),
        (with_line(5, "1.0 1e999"), "line 5"),
        (with_line(5, "1.0"), "line 5"),
        (with_line(5, "1.0 0.002 7"), "line 5"),
        (with_line(5, "1,0;0,002"), "line 5: .* one kind of decimal mark"),
        (with_line(5, "1.0 -0.002"), "line 5: f = -0.002 is negative"),
        (with_line(5, "0.1 0.002"), "line 5: q = 0.1 repeats or is out of order"),
        (rows(Q[:20], F[:20]), "cut off at q = 4.75, where it still holds mass"),
        (rows(Q[8:], F[8:]), "begins at q = 2"),
        (rows(F, Q), "columns are q, then f"),
        (rows(1.7e-4 * Q, F), "q has no unit"),
        (rows(Q, F * (2 * np.pi) ** 3), r"off by \(2π\)³ set scale = 0.004"),
        (rows(Q, 0 * F), "zero in every row"),
        ("", "no rows"),
        ("1 2\n", "at least 4"),
        (bytes(range(256)), "not a text file"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_bad_table_names_the_line_and_the_cause(tmp_path, content, words):
    with pytest.raises(pse.InputError, match=words):
        facts(write(tmp_path, content))


def test_table_too_small_by_the_phase_space_factor_is_called_out_unless_scaled(tmp_path):
    path = write(tmp_path, rows(Q, F / (2 * np.pi) ** 3))
    with pytest.warns(pse.ModelWarning, match="scale = 248"):
        facts(path)
    assert facts(path, scale=(2 * np.pi) ** 3)["Omega_hdm"] == pytest.approx(
        facts(write(tmp_path, CLEAN))["Omega_hdm"]
    )


def test_limits(tmp_path):
    for content, words in [
        (b"1" * (limits.FILE_BYTES + 1), "16 MiB"),
        ("1 2\n" * (limits.TABLE_ROWS + 1), "200000 rows"),
    ]:
        with pytest.raises(pse.InputError, match=words):
            facts(write(tmp_path, content))


@given(
    st.lists(
        st.tuples(st.floats(0, 1e3), st.floats(0, 1e3)), max_size=8, unique_by=lambda row: row[0]
    )
)
def test_any_rows_give_a_result_or_a_message(tmp_path_factory, table):
    path = write(
        tmp_path_factory.mktemp("table"), "".join(f"{q!r} {f!r}\n" for q, f in sorted(table))
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pse.ModelWarning)
            assert 0 < facts(path)["Omega_hdm"] < 0.311
    except pse.InputError as error:
        assert "\n" not in str(error)


WIDE = np.c_[np.arange(1, 6), [0.5, 1.5, 2, 3.25, 4], [7, 8.5, 9, 1e-3, 2]]


@pytest.mark.parametrize(
    "row",
    [
        lambda cells: "  ".join(cells),
        lambda cells: ",".join(cells),
        lambda cells: ", ".join(cells) + ",",
        lambda cells: ";".join(cells).replace(".", ","),
        lambda cells: "\t".join(cells).replace(".", ","),
        lambda cells: ",".join(f'"{x}"'.replace(".", ",") if "." in x else x for x in cells),
    ],
)
def test_chosen_columns_of_a_wider_table(tmp_path, row):
    lines = [row(["n", "q", "f"]), *(row([f"{x:g}" for x in cells]) for cells in WIDE)]
    (tmp_path / "wide").write_text("\n".join(lines))
    assert np.array_equal(read_pair(tmp_path / "wide", [3, 2]).values, WIDE[:, [2, 1]])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,,2,3\n4,,5,6\n", "empty cell"),
        ('1,"1,000.5",3\n2,"1,002.5",4', "grouped digits"),
        ("1;1 000,5;3\n2;1 002,5;4", "grouped digits"),
        ("a b c\nn/a 2 3\n4 5 6", "line 2"),
        ("1 2 3\n4 5\n6 7 8\n", "line 2: expected 3"),
    ],
)
def test_columns_that_could_shift_are_refused(tmp_path, text, words):
    (tmp_path / "wide").write_text(text)
    with pytest.raises(pse.InputError, match=words):
        read_pair(tmp_path / "wide", [1, 3])
