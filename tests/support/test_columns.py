"""Columns of numbers."""

from types import SimpleNamespace

import numpy as np

from pysupereasy.support.columns import format_csv, stacked_by_redshift


def test_stacked_tables_keep_the_columns_that_all_have():
    late = SimpleNamespace(z=0.5, columns={"n": np.array([1, 2]), "more": np.zeros(2)})
    early = SimpleNamespace(z=3.0, columns={"n": np.array([7])})
    assert format_csv(stacked_by_redshift([late, early])) == "z,n\n0.5,1\n0.5,2\n3,7\n"
