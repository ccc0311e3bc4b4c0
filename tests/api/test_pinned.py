"""A fresh fit gives the recorded figures, for each engine, target and layout."""

import json

import pytest
from numpy.testing import assert_allclose
from pinned_cases import CASES, RECORD, figures

RECORDED = json.loads(RECORD.read_text())


def test_every_case_is_recorded():
    assert list(RECORDED) == list(CASES)


@pytest.mark.parametrize("name", CASES)
def test_a_fresh_fit_gives_the_recorded_figures(name):
    found = figures(name)
    assert found.keys() == RECORDED[name].keys()
    for key, expected in RECORDED[name].items():
        assert_allclose(found[key], expected, rtol=1e-6, atol=1e-14, err_msg=key)
