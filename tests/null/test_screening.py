"""The forecast of a draw, and the draws that are skipped because of it."""

from itertools import pairwise

import numpy as np
import pytest
from helpers import WEIGHTINGS
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy.integrate import quad

from sklearn_gini_jel._null._design import Design
from sklearn_gini_jel._null._monte_carlo import _storage
from sklearn_gini_jel._null._monte_carlo._forecast import forecast
from sklearn_gini_jel._null._monte_carlo._sampler import Sampler
from sklearn_gini_jel._null._monte_carlo._shuffles import shuffle_rows
from sklearn_gini_jel._null._monte_carlo._simulation import screened
from sklearn_gini_jel._null._monte_carlo._storage import BY_CLASS, BY_LEVEL, COUNTS

shuffle = njit(shuffle_rows)


def sampler_in(form, design, seed=0):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_storage, "cheapest_form", lambda _: form)
        return Sampler(design, seed)


def states_of(storage, seeds):
    states = np.tile(storage.start, (len(seeds), 1))
    for state, stream in zip(states, seeds.reshape(-1, 1).copy(), strict=True):
        shuffle(state, storage.n_listed, stream)
    return states


def naive_forecast(levels, labels):
    edges = np.append(0, np.bincount(levels).cumsum()) / len(levels)
    total = 0.0
    for order, centre in (1, 0.0), (2, 0.5):
        ends = order * np.pi * edges
        means = [quad(np.cos, a, b)[0] / (b - a) for a, b in pairwise(ends)]
        sums = np.bincount(labels, np.take(means, levels) / order)
        total += np.sum((sums - centre) ** 2 / (np.bincount(labels) - 1))
    return total


@given(
    st.lists(st.integers(3, 40), min_size=2, max_size=6),
    st.lists(st.floats(0, 1), max_size=12),
    st.sampled_from([BY_LEVEL, BY_CLASS]),
)
def test_forecast_follows_its_definition_on_the_table_that_is_scored(sizes, cuts, form):
    n_rows = sum(sizes)
    edges = np.unique([0, 1, n_rows, *np.rint(np.multiply(cuts, n_rows)).astype(int)])
    design = Design.canonical(sizes, np.diff(edges))
    sampler = sampler_in(form, design)
    seeds, order = sampler.new_seeds(4), sampler.storage.starts.argsort()
    groups = design.level_sizes if form == BY_LEVEL else design.class_sizes
    fixed = order.repeat(groups[order])
    expected = [
        naive_forecast(*((fixed, state) if form == BY_LEVEL else (state, fixed)))
        for state in states_of(sampler.storage, seeds)
    ]
    assert forecast(design, sampler.storage, seeds) == pytest.approx(expected, abs=1e-5)


def both_ways(design, seed):
    """The scores of the same 3,600 draws: screened, and all scored."""
    sampler, twin = Sampler(design, seed), Sampler(design, seed)
    pilot = sampler.new_seeds(400)
    found = screened(sampler, pilot, sampler.statistics(pilot))
    return found, twin.statistics(twin.new_seeds(3_600))


@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize(
    "margins",
    [
        ([30, 30], [1] * 60),
        ([111, 7, 6], [4] * 31),
        ([153, 28], [10, 20, 30, 50, 30, 21, 12, 8]),
        ([4] * 15, [30] + [1] * 30),
        ([190, 10], [160] + [2] * 20),
    ],
    ids=["plain", "rare", "ordinal", "tiny", "lopsided"],
)
def test_screening_skips_most_draws_but_hardly_a_large_statistic(margins, weighting):
    design = Design.canonical(*margins, weighting)
    scores, full = np.swapaxes([both_ways(design, seed) for seed in range(10)], 0, 1)
    bar = np.quantile(full, 0.99)
    found, there = np.sum(scores >= bar), np.sum(full >= bar)
    assert 0.97 * there <= found <= there
    assert np.mean(np.isin(scores[0, 400:], scores[0, :400])) > 0.5


def test_tables_of_counts_are_all_scored():
    design = Design.canonical([900, 800], [500, 400, 500, 300])
    assert Sampler(design, 0).storage.form == COUNTS
    scores, full = both_ways(design, 0)
    assert np.array_equal(scores, full)
