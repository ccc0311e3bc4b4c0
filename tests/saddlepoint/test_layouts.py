"""Groups and strata, against their definition and against classical tests."""

from functools import partial

import naive_saddlepoint as naive
import numpy as np
import pytest
from helpers import (
    LAYOUT_KINDS,
    WEIGHTINGS,
    assert_same,
    on_ordered_rows,
    random_layout,
)
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import sparse, stats
from statsmodels.stats.contingency_tables import StratifiedTable

from sklearn_gini_jel import gini_class_effects, gini_jel_test
from sklearn_gini_jel._saddlepoint.targets.classes import _forms

pytestmark = pytest.mark.filterwarnings("ignore:.* rows lie in strata that have one")
weightings = pytest.mark.parametrize("weighting", WEIGHTINGS)
layouts = st.builds(random_layout, st.sampled_from(LAYOUT_KINDS), st.integers(0, 2**32))

X = np.array([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7, 9, 3, 2, 3, 8, 4])
Y = np.array([0, 0, 0, 0, 1, 1, 0, 1, 1, 0, 0, 1, 1, 0, 1, 0, 0, 1, 1, 1])
HALVES = np.arange(20) // 10


@pytest.fixture
def terms(monkeypatch):
    """The weights and quadratic forms of the last column tested."""
    found = {}

    def record(name, key, pick):
        function = getattr(_forms, name)

        def recorded(*arguments):
            found[key] = pick(result := function(*arguments))
            return result

        monkeypatch.setattr(_forms, name, recorded)

    record("find_terms", "quadratic", lambda terms: terms.quadratics[0])
    record("term_weights", "weight", lambda weights: weights[0])
    return lambda: found


@pytest.mark.parametrize(
    ("weighting", "weights", "quadratics", "statistic", "pvalue"),
    [
        (
            "uniform",
            [1, 0.2295, 0.09343, 0.04102],
            [8.85498, 1.07075, 0.00065, 3.50923],
            1.9766,
            0.0019,
        ),
        (
            "tails",
            [1, 0.29506, 0.11741, 0.04636],
            [8.80208, 0.47463, 0.06055, 2.77687],
            1.9025,
            0.0025,
        ),
    ],
)
def test_worked_example(weighting, weights, quadratics, statistic, pvalue, terms):
    result = gini_jel_test(X, Y, strata=HALVES, weighting=weighting)
    assert terms()["weight"] == pytest.approx(weights, abs=5e-5)
    assert terms()["quadratic"] == pytest.approx(quadratics, abs=1e-5)
    assert result.statistic == pytest.approx(statistic, rel=0.002)
    assert result.pvalue == pytest.approx(pvalue, abs=5e-5)
    assert (result.method, result.n_samples) == ("saddlepoint", 20)


def test_first_term_is_kruskal_wallis(terms):
    rng = np.random.default_rng(0)
    x, y = rng.poisson(3, 90), rng.integers(4, size=90)
    gini_jel_test(x, y, method="saddlepoint", weighting="tails")
    expected = stats.kruskal(*(x[y == k] for k in range(4))).statistic
    assert terms()["quadratic"][0] == pytest.approx(expected)


def test_first_term_is_mantel_haenszel(terms):
    rng = np.random.default_rng(0)
    strata = rng.integers(5, size=300)
    x, y = rng.random((2, 300)) < (strata + 1) / 7
    gini_jel_test(x, y, strata=strata, weighting="tails")
    tables = stats.contingency.crosstab(x, y, strata).count
    expected = StratifiedTable(tables * 1.0).test_null_odds(correction=False).statistic
    assert terms()["quadratic"][0] == pytest.approx(expected)


def test_binary_pairs_give_the_sign_test():
    before, after = np.repeat([[0, 1, 0, 1], [1, 0, 0, 1]], [10, 2, 30, 9], axis=1)
    result = gini_jel_test(
        [*before, *after], np.arange(102) // 51, groups=[*range(51)] * 2
    )
    assert result.pvalue == pytest.approx(stats.binomtest(2, 12).pvalue)


@given(layouts, st.sampled_from(WEIGHTINGS))
def test_any_layout_equals_its_definition(data, weighting):
    x, y, layout = data
    result = gini_jel_test(x, y, **layout, weighting=weighting, method="asymptotic")
    _, labels, strata, _ = naive.samples_of(x, y, weighting, **layout)[-1]
    assume(result.pvalue > 25 * naive.chance_of_labelling(labels, strata))  # No floor.
    expected = [
        naive.discounted(naive.terms_of(*sample[:3], weighting), *sample[1:])
        for sample in naive.samples_of(x, y, weighting, **layout)
    ]
    if len(expected) > 1 and result.statistic != pytest.approx(
        expected[1], 0.005, 1e-4
    ):
        assert expected[0] < 1.2 * expected[1]
    else:
        expected.reverse()
    assert result.statistic == pytest.approx(
        expected[0], rel=0.03, abs=0.003
    )  # Binned.
    assert result.gini_covariance == pytest.approx(naive.effect_size(x, y, **layout))


@weightings
@pytest.mark.parametrize("method", ["auto", "permutation"])
@pytest.mark.parametrize(
    ("y", "groups"),
    [
        (np.arange(16) % 2, np.arange(16) // 2),
        (np.arange(9) % 3, np.arange(9) // 3),
        (np.arange(36) // 4 % 2, np.arange(36) // 4),
        (np.arange(42) // 3 % 2, np.arange(42) // 6),
    ],
    ids=["pairs", "triples", "donors", "subjects"],
)
def test_few_units_give_the_exact_pvalue(y, groups, method, weighting):
    rng = np.random.default_rng(0)
    x = rng.normal(1.5 * y + rng.normal(size=len(y))[groups], 0.2)
    sample = naive.samples_of(x, y, weighting, groups)[-1][:3]
    expected = naive.exact_pvalue(naive.terms_of(*sample, weighting), *sample[1:])
    result = gini_jel_test(x, y, groups=groups, method=method, weighting=weighting)
    assert result.pvalue == pytest.approx(expected)
    assert expected < 0.5
    assert result.method == method.replace("auto", "saddlepoint")


def test_resampling_approaches_the_exact_pvalue():
    def pvalue(n_resamples, x=X // 2, **options):
        method = stats.PermutationMethod(n_resamples)
        return gini_jel_test(x, Y, strata=HALVES, method=method, **options).pvalue

    x = np.where(np.arange(20) % 4, X, 5)
    exact = pvalue(np.inf, x)
    draws = [pvalue(999, x, random_state=seed) for seed in range(30)]
    assert np.mean(draws) == pytest.approx(
        exact + 0.001, abs=4 * (exact / 30_000) ** 0.5
    )
    assert len(set(draws)) > 3
    assert draws[0] == pvalue(999, np.column_stack([X, x]))[1]
    y = np.arange(200) % 2
    with pytest.raises(ValueError, match="too many permutations"):
        gini_jel_test(
            y + np.arange(200) / 99,
            y,
            strata=np.arange(200) // 2,
            method=stats.PermutationMethod(np.inf),
        )


@given(layouts, st.sampled_from(WEIGHTINGS))
def test_order_names_sign_and_sparsity_change_nothing(data, weighting):
    x, y, layout = data
    test = partial(gini_jel_test, weighting=weighting)
    expected = test(x, y, **layout)
    rows, names = (np.random.default_rng(0).permutation(n) for n in (len(y), 99))
    shuffled = {name: names[labels[rows]] for name, labels in layout.items()}
    assert_same(test(-x[rows], names[y[rows]], **shuffled), expected)
    found = test(sparse.csc_array(np.column_stack([y, x])), y, **layout)
    assert found.pvalue[1] == pytest.approx(expected.pvalue)


@settings(max_examples=200)
@given(layouts, st.integers(0, 99))
def test_missing_values_equal_dropping_their_rows(data, seed):
    x, y, layout = data
    kept = np.random.default_rng(seed).random(len(x)) < 0.8
    assume(np.bincount(y[kept], minlength=y.max() + 1).min() >= 3)
    rest = {name: labels[kept] for name, labels in layout.items()}
    gaps = np.where(kept, x, np.nan)
    assert_same(
        gini_jel_test(gaps, y, **layout, nan_policy="omit"),
        gini_jel_test(x[kept], y[kept], **rest),
    )


def test_equivalent_layouts_agree():
    rng, y = np.random.default_rng(0), np.arange(80) % 2
    table, pairs = rng.normal(0.5 * y, size=(9, 80)).T, np.arange(80) // 2
    assert_same(
        gini_jel_test(table, y, groups=pairs), gini_jel_test(table, y, strata=pairs)
    )
    plain = gini_jel_test(table, y, method="saddlepoint").pvalue
    for layout in {"groups": np.arange(80)}, {"strata": ["all"] * 80}:
        assert gini_jel_test(table, y, **layout).pvalue == pytest.approx(plain)


def test_a_monotone_batch_effect_vanishes():
    moved = np.where(HALVES, np.exp(X) + 100, X)
    assert_same(
        gini_jel_test(moved, Y, strata=HALVES), gini_jel_test(X, Y, strata=HALVES)
    )
    only_batch = gini_jel_test(HALVES, Y, strata=HALVES)
    assert (only_batch.method, only_batch.pvalue, only_batch.gini_covariance) == (
        "constant",
        1,
        0,
    )


@pytest.mark.parametrize("name", ["groups", "strata"])
@on_ordered_rows
def test_a_layout_restores_the_level(name):
    rng, codes = np.random.default_rng(0), np.arange(240) // 10
    y = codes % 2 if name == "groups" else rng.random(240) < 0.2 + 0.6 * (codes % 2)
    table = 2 * rng.normal(size=(24, 4_000))[codes] + rng.normal(size=(240, 4_000))
    assert np.mean(gini_jel_test(table, y, method="saddlepoint").pvalue <= 0.05) > 0.2
    assert (
        0.03 < np.mean(gini_jel_test(table, y, **{name: codes}).pvalue <= 0.05) < 0.06
    )


@given(
    st.builds(random_layout, st.sampled_from(LAYOUT_KINDS[:2]), st.integers(0, 2**32))
)
@on_ordered_rows
def test_class_effects_compare_within_strata(data):
    x, y, layout = data
    effects, strata = gini_class_effects(x, y, **layout).loc["x0"], layout["strata"]
    together = naive.same(strata)
    ranks = (together * np.sign(x[:, np.newaxis] - x)).sum(axis=1)
    for label, row in effects.iterrows():
        weights = together * np.outer(y == label, y != label) / together.sum(axis=1)
        for name, values in ("auc", x), ("spread_auc", np.abs(ranks)):
            wins = (np.sign(values[:, np.newaxis] - values) + 1) / 2
            assert row[name] == pytest.approx(np.average(wins, weights=weights))
        assert row["n_samples"] == np.sum(y == label)
    whole = gini_jel_test(x, y, **layout).gini_covariance
    assert effects["gini_covariance"].sum() == pytest.approx(whole)
