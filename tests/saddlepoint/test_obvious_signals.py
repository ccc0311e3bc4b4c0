"""Signals that anyone can see are found, and no p-value claims more than it can."""

import math
from functools import partial
from itertools import combinations

import naive_saddlepoint as naive
import numpy as np
import pytest
from helpers import LAYOUT_KINDS, WEIGHTINGS, assert_same, random_layout
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats

from sklearn_gini_jel import GiniJELSelector, gini_jel_test
from sklearn_gini_jel._saddlepoint.layout import _roles
from sklearn_gini_jel._saddlepoint.scores import _cells
from sklearn_gini_jel._saddlepoint.tail import _quadratic
from sklearn_gini_jel._tabulate import Labels
from sklearn_gini_jel._tabulate._block import Block, flatten
from sklearn_gini_jel._tabulate._kinds import CLASSES
from sklearn_gini_jel._tabulate._layout import make_layout

pytestmark = pytest.mark.filterwarnings("ignore:.* rows lie in strata that have one")
A = np.arange


@pytest.mark.parametrize("n_lanes", [2, 8, 40])
def test_donors_spread_over_lanes_keep_a_perfect_marker(n_lanes):
    rng, donors = np.random.default_rng(12), A(960) // 80
    y, lanes = donors % 2, rng.integers(0, n_lanes, 960)
    x = 100 * y + rng.normal(size=960)
    for names in lanes, rng.permutation(n_lanes)[lanes]:
        pvalue = gini_jel_test(x, y, groups=donors, strata=names).pvalue
        assert pvalue == pytest.approx(2 / math.comb(12, 6))


@pytest.mark.parametrize("strata", [None, A(200) // 100])
@pytest.mark.parametrize("n_missing", [1, 20])
def test_missing_values_barely_move_the_effect_within_subjects(n_missing, strata):
    rng, subjects, y = np.random.default_rng(12), A(200) // 10, A(200) % 2
    x = rng.normal(0, 5, 20)[subjects] + 2 * y + rng.normal(size=200)
    X = np.column_stack([x, np.where(rng.permutation(200) < n_missing, np.nan, x)])
    result = gini_jel_test(X, y, groups=subjects, strata=strata, nan_policy="omit")
    assert result.gini_covariance[1] == pytest.approx(result.gini_covariance[0], 0.1)


@pytest.mark.parametrize("sizes", [[10] * 16, A(16) % 7 + 2])
@pytest.mark.parametrize("n_ones", [4, 5, 7])
def test_a_column_of_the_donors_counts_each_donor_once(n_ones, sizes):
    donors = np.repeat(A(16), sizes)
    pvalue = gini_jel_test(donors >= 16 - n_ones, donors // 8, groups=donors).pvalue
    assert pvalue == pytest.approx(
        stats.fisher_exact([[0, 8], [n_ones, 8 - n_ones]])[1]
    )


@pytest.mark.parametrize("spread", [4, 1e6])
def test_subjects_do_not_leak_through_the_means_of_lanes(spread):
    rng, subjects, y = np.random.default_rng(0), A(160) // 4, A(160) % 2
    lanes = (y + rng.binomial(4, 0.3, 160)) % 4  # They follow the class.
    X = (
        spread * rng.normal(size=(40, 3_000))[subjects] + rng.normal(size=(160, 3_000))
    ) > 1
    assert (
        np.mean(gini_jel_test(X, y, groups=subjects, strata=lanes).pvalue <= 0.05)
        < 0.0625
    )


def test_perfect_markers_of_tiny_classes():
    assert gini_jel_test(A(200), A(200) >= 197, strata=A(200) % 2).pvalue < 1e-4
    assert gini_jel_test(A(300), A(300) // 15, groups=A(300) // 5).pvalue < 1e-10


def test_worked_example_of_the_tilt():
    y = np.isin(A(1, 41), [25, 33, 37, 40])
    result = gini_jel_test(A(40), y, strata=[0] * 40, method="asymptotic")
    assert result.statistic == pytest.approx(0.861, rel=0.01)
    assert result.pvalue == pytest.approx(0.024, abs=5e-4)


@pytest.mark.parametrize("method", ["auto", "permutation"])
def test_an_exact_pvalue_that_underflows_is_the_smallest_positive_one(method):
    y = A(20_000) < 140
    X = np.column_stack([y ^ (A(20_000) < 40), y])
    selector = GiniJELSelector(1e-250, method=method).fit(X, y, strata=A(20_000) % 2)
    assert selector.pvalues_[1] == np.finfo(float).tiny
    assert selector.summary().index[0] == "x1"


@settings(max_examples=60)
@given(
    st.sampled_from(LAYOUT_KINDS), st.integers(0, 2**32), st.sampled_from(WEIGHTINGS)
)
def test_draws_do_not_depend_on_order_or_names(kind, seed, weighting):
    (x, y, layout), rng = random_layout(kind, seed), np.random.default_rng(seed)
    x = x + rng.normal(0, 2, len(x)).round() * (x != 0)  # Or most p-values are 1/200.
    test = partial(
        gini_jel_test, method=stats.PermutationMethod(199), weighting=weighting
    )
    rows = rng.permutation(len(y))
    renamed = {name: rng.permutation(99)[codes[rows]] for name, codes in layout.items()}
    assert_same(test(-x[rows], 7 - y[rows], **renamed), test(x, y, **layout))


@given(
    st.lists(st.integers(3, 4), min_size=2, max_size=2) | st.just([2, 2, 2]),
    st.integers(0, 2**32),
    st.sampled_from(WEIGHTINGS),
)
def test_no_pvalue_is_under_the_least_that_relabelling_gives(sizes, seed, weighting):
    rng, of_donors = np.random.default_rng(seed), np.repeat(A(len(sizes)), sizes)
    donors = np.repeat(A(len(of_donors)), rng.integers(2, 6, len(of_donors)))
    x = (of_donors + rng.normal(0, 0.3, len(of_donors))).round(rng.choice([0, 3]))[
        donors
    ]
    scores, y, strata, _ = naive.samples_of(x, of_donors[donors], weighting, donors)[-1]
    terms = naive.terms_of(scores, y, strata, weighting)
    null = np.array(
        [naive.undiscounted(terms, k) for k in naive.relabellings(y, strata)]
    )
    found = gini_jel_test(
        x, of_donors[donors], groups=donors, method="asymptotic", weighting=weighting
    )
    assert found.pvalue >= np.mean(null >= null.max() * (1 - 1e-7)) * (1 - 1e-9)


@pytest.mark.parametrize("n_donors", [10, 14, 40])
def test_an_unlisted_perfect_marker_stays_above_the_least_pvalue(n_donors):
    donors = A(6 * n_donors) // 3
    y = donors >= n_donors
    X = np.column_stack([y, donors, A(len(y))])
    pvalues = gini_jel_test(X, y, groups=donors).pvalue * math.comb(
        2 * n_donors, n_donors
    )
    assert (pvalues >= 2 - 1e-9).all()


def test_chained_classes_are_solved_directly(monkeypatch):
    y, strata = (A(1_500) + 5) // 10, A(1_500) // 10
    x = np.random.default_rng(0).normal(y % 2)
    solved, solve = [], _quadratic._solve_directly
    monkeypatch.setattr(
        _quadratic, "_solve_directly", lambda *a: solved.append(1) or solve(*a)
    )
    result = gini_jel_test(x, y, strata=strata)
    scores = naive.scores_within(x, strata, "uniform")
    assert result.gini_covariance == pytest.approx(
        naive.series_effect(scores, y, strata)
    )
    assert solved


@pytest.mark.parametrize("rows_per_group", [2, 4, 5])
def test_a_sparse_column_lists_only_the_groups_that_have_an_entry(rows_per_group):
    y = A(20_000, dtype=np.int32) % 2
    labels, groups = Labels(y, np.bincount(y), 3), A(20_000) // rows_per_group
    layout = make_layout(labels, groups, None, CLASSES, None, rows_apart=False)
    X = sparse.random(20_000, 30, 0.002, "csc", random_state=0)
    entries = flatten(Block(A(30), sparse.csc_array(X)))
    batches = _cells.batches(
        entries, _roles.assign_roles(layout, layout.sizes[np.newaxis])
    )
    assert sum(len(batch.cells.keys) for batch in batches) <= 3 * X.nnz
    options = {"groups": A(20_000) // rows_per_group}
    assert_same(
        gini_jel_test(X, y, **options), gini_jel_test(X.toarray(), y, **options)
    )


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_the_exact_level_of_a_sparse_column_beside_a_class_of_three(weighting):
    values = np.r_[np.zeros(164, int), 1:37]
    triples = [
        (0,) * n_zeros + others
        for n_zeros in range(4)
        for others in combinations(range(1, 37), 3 - n_zeros)
    ]
    chances = [math.comb(164, each.count(0)) / math.comb(200, 3) for each in triples]
    X = np.tile(values, (len(triples), 1))
    for x, triple in zip(X, triples, strict=True):
        for place, value in enumerate(triple):
            if value:
                x[place], x[163 + value] = value, 0
    pvalues = gini_jel_test(
        X.T, A(200) < 3, method="saddlepoint", weighting=weighting
    ).pvalue
    alphas = np.array([0.05, 1e-3, 1e-6])
    assert (chances @ (pvalues[:, np.newaxis] <= alphas) <= alphas).all()
