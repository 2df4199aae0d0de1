"""Whether a model needs markers, and how many."""

import pytest

import pysupereasy as pse
from pysupereasy.validation.own_model import markers

from ..models import model


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("minimal", "needs markers for P_hdm and"),
        ("sterile", "and for P_m"),
        ("cold", "and for P_m"),
    ],
)
def test_verdict_follows_the_slow_matter(name, words):
    printed = pse.Report("", {"markers": markers(model(name))}).text
    assert words in " ".join(printed.split())


def test_smaller_scales_need_more_markers():
    coarse, fine = (each.value for each in markers(model("nu465")).checks[1:])
    assert 32 < coarse < fine < 1024
