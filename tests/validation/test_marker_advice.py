"""Whether a model needs markers, and how many."""

import pytest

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
    assert words in markers(model(name)).text


def test_smaller_scales_need_more_markers():
    coarse, fine = (each.value for each in markers(model("nu465")).checks[1:])
    assert 32 < coarse < fine < 1024
