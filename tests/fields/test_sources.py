"""n(z) as surveys publish it."""

import numpy as np
import pytest
from astropy.io import fits

import pysupereasy as pse
from pysupereasy.fields.sources import read_sources

LOW, N, FAR = np.arange(5) / 5, np.array([1.0, 4, 3, 0, 2]), np.array([0.0, 0, 1, 1, 2])
MID, HIGH = LOW + 0.1, LOW + 0.2
MEAN, FAR_MEAN = 0.46, 0.75  # Σ n z_mid / Σ n


def written(folder, heading, *columns, **form):
    np.savetxt(folder / "n.txt", np.transpose(columns), "%.6g", header=heading, **form)
    return folder / "n.txt"


@pytest.mark.parametrize(
    ("heading", "columns", "words"),
    [
        ("# binstart, density", [LOW, N], "by bin starts"),
        ("binstart, density\nthe sample", [LOW, N], "by bin starts"),
        ("Z_MIN N", [LOW, N], "by bin starts"),
        ("z is the lower edge of each bin\nz n", [LOW, N], "by bin starts"),
        ("n(z) against z_low, for all galaxies", [LOW, N], "by bin starts"),
        ("z_high n(z)", [HIGH, N], "by bin ends"),
        ("bin centre, count", [MID, N], "by bin centres"),
        ("n z_mid", [N, MID], "by bin centres"),
        ("zmax = 3\nzmax 3\nhigh-z sample", [MID, N], "by bin centres"),
        ("", [MID, N], "by bin centres"),
        ("", [LOW, HIGH, N], "by both edges"),
        ("", [LOW, MID, HIGH, N], "by both edges"),
        ("", [LOW, HIGH, MID, N], "by both edges"),
        ("1:z_lo 2:z_hi 3:n 4:n_err", [LOW, HIGH, N, FAR], "by both edges, without 4:n_err"),
    ],
)
def test_a_histogram_has_its_mean_and_spread_however_it_is_written(
    tmp_path, heading, columns, words
):
    (sources,) = read_sources(written(tmp_path, heading, *columns))
    assert sources.read_as == f"a histogram {words}"
    assert sources.mean_z == pytest.approx(MEAN, rel=1e-9)
    assert sources.share @ sources.z**2 == pytest.approx(N @ MID**2 / 10 + 0.2**2 / 12, rel=1e-5)


def test_points_stay_points_and_doubt_is_voiced(tmp_path):
    (named,) = read_sources(written(tmp_path, "z n", [0, 1], [1, 1]))
    with pytest.warns(pse.ModelWarning, match="head that column bin_start"):
        (bare,) = read_sources(written(tmp_path, "", [0, 1], [1, 1]))
    assert (named.mean_z, bare.mean_z) == pytest.approx((0.5, 0.5))
    assert "points" in bare.read_as


@pytest.mark.parametrize(("name", "mean"), [("density", 1.5), ("counts", 1.25)])
def test_bins_of_different_widths(tmp_path, name, mean):
    (sources,) = read_sources(written(tmp_path, f"z_low z_high {name}", [0, 1], [1, 3], [1, 1]))
    assert sources.mean_z == pytest.approx(mean)


def test_each_tomographic_bin_is_read(tmp_path):
    file = written(tmp_path, "z_low,bin1,bin2", LOW, N, FAR, delimiter=",", comments="")
    for source in (file, (np.r_[LOW, 1], [N, FAR])):
        assert [each.mean_z for each in read_sources(source)] == pytest.approx([MEAN, FAR_MEAN])
    assert read_sources(file)[1].name == "n(z) of n.txt, bin2"


def cosmosis(path, **tables):
    units = [fits.PrimaryHDU(), fits.ImageHDU(np.eye(2), name="COVMAT")]
    for name, bins in tables.items():
        columns = {"Z_LOW": LOW, "Z_MID": MID, "Z_HIGH": HIGH}
        columns |= {f"BIN{number}": n for number, n in enumerate(bins, start=1)}
        listed = [fits.Column(key, "D", array=values) for key, values in columns.items()]
        units.append(fits.BinTableHDU.from_columns(listed, name=name))
    fits.HDUList(units).writeto(path, overwrite=True)
    return path


@pytest.mark.filterwarnings("ignore:File may have been truncated")
def test_files_of_cosmosis_give_the_sources_and_not_the_lenses(tmp_path):
    file = cosmosis(tmp_path / "2pt", nz_lens=[FAR], nz_source=[N, FAR], nz_source_0=[FAR])
    assert [each.mean_z for each in read_sources(file)] == pytest.approx([MEAN, FAR_MEAN])
    assert read_sources(f"{file}[nz_lens]")[0].mean_z == pytest.approx(FAR_MEAN)
    assert read_sources(cosmosis(tmp_path / "a.fits.gz", mine=[N]))[0].mean_z == pytest.approx(MEAN)
    with pytest.raises(pse.InputError, match=r"has n\(z\) in A, B; name one"):
        read_sources(cosmosis(file, a=[N], b=[N]))
    with pytest.raises(pse.InputError, match="no table with a column of z"):
        read_sources(cosmosis(file))
    file.write_bytes(cosmosis(file, a=[N]).read_bytes()[:-2800])
    with pytest.raises(pse.InputError, match="not a whole FITS file"):
        read_sources(file)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 0\n1 2\n0.5 1\n", "line 3: z must rise"),
        ("0 0\n1 -2\n", "line 2: n.z. must be"),
        ("-1 0\n1 2\n", "line 1: z"),
        ("0 0\n1 0\n", "a value above 0"),
        ("0 0 0\n1 1 0\n", "bin 2: n.z. needs a value"),
        ("1 1\n", "two rows"),
        ("0 0 0\n1 2\n2 0 0\n", "line 2: expected 3"),
        ("chi n\n0 0\n1 2\n", "headed chi, but must be z"),
        ("z_low z_high\n0 1\n1 2\n", "no column of n.z."),
        ("z_low z_high n\n0 2 1\n1 3 1\n", "line 3: bins overlap"),
        ("z_low z_high n\n1 0 1\n", "must end above its start"),
        ("z_low z_high y\n0 1 1\n1 3 1\n", "'density' or 'count'"),
        ("# bin starts or bin centres\n0.1 1\n1 1\n", "names each column"),
    ],
)
def test_bad_tables(tmp_path, text, cause):
    (tmp_path / "n.txt").write_text(text)
    with pytest.raises(pse.InputError, match=cause):
        read_sources(tmp_path / "n.txt")
