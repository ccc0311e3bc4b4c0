"""P-values against full enumeration and SciPy, and their level by simulation."""

from functools import cache
from inspect import signature
from itertools import product

import numpy as np
import oracle
import pytest
from helpers import WEIGHTINGS, assert_same, on_ordered_rows
from numba import njit
from scipy import stats

from examples.studies.support.reference_laws import (
    JEL_LEVELS,
    are_close,
    drawn,
    enumerated,
)
from sklearn_gini_jel import gini_jel_test
from sklearn_gini_jel._null import _enumeration
from sklearn_gini_jel._null._curve import Curve
from sklearn_gini_jel._null._design import Design
from sklearn_gini_jel._null._monte_carlo import _storage
from sklearn_gini_jel._null._monte_carlo._sampler import Sampler
from sklearn_gini_jel._null._monte_carlo._simulation import simulated_curve
from sklearn_gini_jel._null._monte_carlo._storage import BY_CLASS, BY_LEVEL, COUNTS
from sklearn_gini_jel._null._permutation import N_RUNS, curve_of, forget_curves
from sklearn_gini_jel._runtime._random import hypergeometric
from sklearn_gini_jel._scan import _jel_scores

DESIGNS = [
    ((180, 20), (175, 25)),
    ((185, 15), (160, 20, 12, 8)),
    ((975, 25), (800, 120, 50, 30)),
    ((200, 80, 20), (250, 50)),
    ((15, 15, 15), (30, 10, 5)),
    ((40, 20, 6), (50, 9, 7)),
    ((190, 10), (40, 40, 40, 40, 40)),  # W peaks when the ten sit at both ends.
    ((20_000, 30), (20_000, 20, 10)),  # Needs a rare class to meet a rare value.
]
exact_law = cache(oracle.exact_law)


def nearest(tails, levels):
    """The indices of the tails that are closest to each level."""
    return np.abs(np.log(np.outer(1 / np.array(levels), tails + 1e-300))).argmin(axis=1)


def simulated(design, seed, reach):
    """As the library would, if the design were too large to list."""
    samplers = (Sampler(design, seed, run) for run in range(N_RUNS))
    return Curve.pooled([simulated_curve(each, reach) for each in samplers])


def columns_for(tables):
    """One column for each table, all against the same labels."""
    pairs = [oracle.rows_of(np.transpose(table)) for table in tables]
    return np.column_stack([x for _, x in pairs]), pairs[0][0]


@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize("method", ["auto", "permutation"])
@pytest.mark.parametrize("design", DESIGNS, ids=str)
@pytest.mark.slow
def test_small_pvalues_equal_full_enumeration(design, method, weighting, monkeypatch):
    tables, statistics, tails = exact_law(*design, weighting)
    chosen = nearest(tails, [0.05, 1e-2, 5e-3, 2e-3])
    chosen = chosen[tails[chosen] > 1.1e-3]
    monkeypatch.setattr(_jel_scores, "saddlepoint_pvalues", lambda *_: 1.0)
    result = gini_jel_test(
        *columns_for([tables[i] for i in chosen]), method=method, weighting=weighting
    )
    assert result.statistic == pytest.approx(statistics[chosen], rel=1e-8)
    assert result.pvalue == pytest.approx(tails[chosen], rel=1e-6)


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_runs_of_the_largest_class_are_scored_as_their_rows(weighting):
    margins = (3, 10), (1, 1, 2, 1, 1, 1, 3, 1, 1, 1)
    _, statistics, tails = exact_law(*margins, weighting)
    law = enumerated(Design.canonical(*margins, weighting))
    assert law.reaching(statistics[statistics > 0]) == pytest.approx(
        tails[statistics > 0]
    )


@pytest.mark.parametrize("margins", DESIGNS[1:6], ids=str)
@pytest.mark.slow
def test_tables_listed_in_parts_give_the_whole_law(margins, monkeypatch):
    monkeypatch.setattr(_enumeration, "CELLS_AT_ONCE", 100)
    tables, statistics, tails = exact_law(*margins, "uniform")
    design, positive = Design.canonical(*margins), statistics > 0
    assert np.size(tables) > 100
    found = enumerated(design).reaching(statistics[positive])
    assert found == pytest.approx(tails[positive])


@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize(
    "margins",
    [((6, 6), (3, 4, 5)), ((3, 4, 4, 4), (4, 5, 6)), ((3, 3, 4, 4), (1, 6, 7))],
    ids=str,
)
def test_classes_of_one_size_are_listed_in_one_order(margins, weighting, monkeypatch):
    tables, statistics, tails = exact_law(*margins, weighting)
    design, positive = Design.canonical(*margins, weighting), statistics > 0
    scored = []
    score = _enumeration.statistics_of
    monkeypatch.setattr(
        _enumeration, "statistics_of", lambda d, t: scored.append(len(t)) or score(d, t)
    )
    enumerated(design)
    assert sum(scored) < 0.6 * len(tables)
    found = enumerated(design).reaching(statistics[positive])
    assert found == pytest.approx(tails[positive])


@pytest.mark.parametrize(
    ("design", "form"),
    # So many rows are never listed one by one.
    [*product(DESIGNS[:-1], [BY_LEVEL, BY_CLASS, COUNTS]), (DESIGNS[-1], COUNTS)],
    ids=str,
)
@pytest.mark.slow
def test_random_tables_follow_the_exact_law(design, form, monkeypatch):
    monkeypatch.setattr(_storage, "cheapest_form", lambda _: form)
    _, statistics, tails = exact_law(*design, "uniform")
    chosen = nearest(tails, JEL_LEVELS)
    margins, points = Design.canonical(*design), statistics[chosen]
    assert Sampler(margins, 0).storage.form == form
    found = drawn(margins, 100_000).reaching(points)
    assert (np.abs(found - tails[chosen]) < 4 * np.sqrt(tails[chosen] / 100_000)).all()


def assert_within_bounds(curves, law):
    """Nine in ten must be close; more misses than allowed would refute that at 1%."""
    points = law.quantiles(JEL_LEVELS)
    pvalues = np.array([curve.reaching(points) for curve in curves])
    n_misses = (~are_close(pvalues, law, points)).sum(axis=0)
    assert (n_misses <= stats.binom.isf(0.01, len(curves), 0.1)).all()


@pytest.mark.parametrize(
    "margins",
    [([185, 15], [10, 22, 42, 52, 42, 22, 10]), ([39, 48, 48, 2517], [174, 2478])],
)
def test_sampled_tables_meet_the_bounds(margins):
    design = Design.canonical(*margins)
    curves = [curve_of(design, seed, np.inf, True) for seed in range(10)]
    assert not np.array_equal(curves[0].tails, curves[1].tails)
    assert_within_bounds(curves, enumerated(design))


@pytest.mark.parametrize(
    "margins", [([4] * 30, [1] * 120), ([3, 5, 9, 23] * 10, [300, 60, 30, 10])]
)
def test_draws_of_many_classes_meet_the_bounds(margins):
    design = Design.canonical(*margins)
    curves = [simulated(design, seed, np.inf) for seed in range(10)]
    assert_within_bounds(curves, drawn(design))


def test_a_longer_simulation_only_continues_a_shorter_one():
    design = Design.canonical([20, 20], [1] * 40)
    *shorter, whole = (
        simulated_curve(Sampler(design, 0), reach) for reach in (0.01, 0.2, 99)
    )
    assert whole.is_whole
    for curve in shorter:
        assert not curve.is_whole
        assert curve.tails.tolist() == whole.tails[: len(curve.tails)].tolist()
    assert whole.tails.nbytes + whole.statistics.nbytes < 17_000


@pytest.mark.parametrize("method", ["auto", "permutation", "asymptotic"])
@pytest.mark.parametrize(
    "sizes", [(30, 30), (60, 60), (120, 120), (50, 40, 6)], ids=str
)
def test_larger_statistic_never_gets_larger_pvalue(sizes, method, monkeypatch):
    # The guard of the far tail follows the rank sums, not W, and has its own tests.
    monkeypatch.setattr(_jel_scores, "guarded", lambda pvalues, *_: pvalues)
    y = np.repeat(range(len(sizes)), sizes)
    shifts = np.outer(y == 1, np.linspace(0, 3, 2_000))
    result = gini_jel_test(np.random.default_rng(0).normal(shifts), y, method=method)
    order = np.argsort(result.statistic)
    # The saddlepoint test has a statistic of its own.
    is_jels = ~np.isin(result.method, ["blend", "saddlepoint"])
    assert (np.diff(result.pvalue[order][is_jels[order]]) <= 0).all()
    assert result.pvalue[order[0]] == 1
    assert 0 < result.pvalue[order[-1]] <= 1e-8


@on_ordered_rows
def test_pvalue_ignores_the_cache_and_other_columns():
    y = np.arange(60) % 2
    X = np.random.default_rng(0).normal(np.outer(y, np.linspace(0, 2.5, 12)))
    X[:, ::2] = X[:, ::2].round()
    forget_curves()
    together = gini_jel_test(X, y).pvalue
    for column in [3, 10, 5, 11, 4]:
        forget_curves()
        assert gini_jel_test(X[:, column], y).pvalue == together[column]
    forget_curves()
    assert [gini_jel_test(x, y).pvalue for x in X.T] == together.tolist()


def test_far_out_is_the_saddlepoint_test():
    y = np.arange(400) % 2
    signs = np.arange(400) // 2 % 2 * 2 - 1  # A difference that no rank sum shows.
    x = signs * (y + np.random.default_rng(0).random(400))
    expected = gini_jel_test(x, y, method="saddlepoint").pvalue
    assert np.log(gini_jel_test(x, y).pvalue) == pytest.approx(np.log(expected), 0.01)
    assert 0 < gini_jel_test(np.arange(10**5) % 2, np.arange(10**5) % 2).pvalue < 1e-300


def test_huge_statistic_beside_a_dominant_class_is_not_trusted():
    tables, statistics, tails = exact_law((20_522, 12), (4_786, 4_983, 6_011, 4_754))
    worst = np.flatnonzero(statistics > 33)[-1]
    assert tails[worst] > 1e-5 > 1e3 * stats.chi2.sf(statistics[worst], 1)
    x, y = oracle.rows_of(tables[worst])
    assert gini_jel_test(x, y).pvalue >= tails[worst]
    assert gini_jel_test(x, y, method="asymptotic").pvalue == 1e-8


@pytest.mark.parametrize(
    ("sizes", "kind", "least"),
    [
        ((25, 25), "continuous", 0.04),
        ((300, 300), "continuous", 0.04),
        ((40, 22), "rounded", 0.03),
        ((150, 150), "zeros", 0.03),
        ((190, 10), "zeros", 0.03),
        ((197, 3), "continuous", 0.03),
        ((500, 500, 5), "rounded", 0.03),
    ],
)
@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.slow
def test_five_percent_level(sizes, kind, least, weighting):
    rng, y = np.random.default_rng(0), np.repeat(range(len(sizes)), sizes)
    rates = []
    for seed in range(20):
        x = rng.normal(size=len(y)).round(0 if kind == "rounded" else 12)
        if kind == "zeros":
            x = np.abs(x) * (rng.random(len(y)) < 0.2)
        X = rng.permuted(np.tile(x, (1_000, 1)), axis=1).T
        rates.append(
            np.mean(
                gini_jel_test(X, y, weighting=weighting, random_state=seed).pvalue
                <= 0.05
            )
        )
    assert least < np.mean(rates) <= 0.06


def test_paper_method_really_fails_to_hold_its_level():
    X = np.random.default_rng(0).normal(size=(100, 1_000))
    with pytest.warns(UserWarning, match="does not hold its level"):
        pvalues = gini_jel_test(X, np.arange(100) % 3, method="paper").pvalue
    assert np.mean(pvalues <= 0.05) > 0.3


def test_routes():
    rng, y = np.random.default_rng(0), np.arange(1_000) % 2
    X = np.column_stack([rng.normal(0.1 * y), (rng.random(1_000) < 0.005 * y)])
    assert gini_jel_test(X, y).method.tolist() == ["asymptotic", "permutation"]
    for method in "asymptotic", "permutation":
        assert set(gini_jel_test(X, y, method=method).method) == {method}


def test_permutation_method_agrees_with_scipy():
    x = np.array([1, 2, 2, 4, 7, 3, 5, 8, 8, 11])
    y = np.repeat([0, 1], 5)
    expected = stats.permutation_test(
        (x[:5], x[5:]),
        lambda a, b: round(oracle.table_statistic(oracle.table_of([*a, *b], y)), 9),
        alternative="greater",
    )
    found = gini_jel_test(x, y, method=stats.PermutationMethod())
    assert found.pvalue == pytest.approx(expected.pvalue)


def test_permutation_method_counts_its_resamples():
    y = np.arange(80) % 2
    X = np.random.default_rng(0).normal(np.outer(y, [0.5, 9]))
    weak, strong = gini_jel_test(X, y, method=stats.PermutationMethod(999)).pvalue
    assert strong == 1 / 1000
    assert weak * 1000 == pytest.approx(round(weak * 1000))
    closer = gini_jel_test(X[:, 0], y, method=stats.PermutationMethod(200_000)).pvalue
    assert weak == pytest.approx(closer, abs=4 * np.sqrt(closer / 999))
    with pytest.raises(ValueError, match="too many permutations"):
        gini_jel_test(X, y, method=stats.PermutationMethod(np.inf))


def test_permutation_method_uses_its_own_generator():
    y = np.arange(80) % 2
    x = np.random.default_rng(0).normal(0.4 * y)

    def pvalue(own, ours):
        method = stats.PermutationMethod(9_999, None, own)
        return gini_jel_test(x, y, method=method, random_state=ours).pvalue

    assert pvalue(1, 0) == pvalue(1, 5) == pvalue(None, 1) != pvalue(2, 0)


@pytest.mark.parametrize(
    "make", [np.random.SeedSequence, np.random.PCG64, lambda s: [s, 2]]
)
def test_permutation_method_takes_any_seed_that_scipy_does(make):
    y = np.arange(80) % 2
    x = np.random.default_rng(0).normal(0.4 * y)
    name = (
        "rng"
        if "rng" in signature(stats.PermutationMethod).parameters
        else "random_state"
    )

    def pvalue(seed):
        return gini_jel_test(
            x, y, method=stats.PermutationMethod(**{name: seed})
        ).pvalue

    assert pvalue(make(1)) == pvalue(np.random.default_rng(make(1))) != pvalue(make(2))
    with pytest.raises(ValueError, match="'rng'"):
        pvalue("seed")


def test_random_state():
    y = np.arange(60) % 2
    X = np.random.default_rng(0).normal(np.outer(y, [0.6, 0.8, 1.0]))
    before = np.random.get_state()[1].copy(), np.random.get_state()[2]  # noqa: NPY002
    for make in int, np.random.RandomState, np.random.default_rng:
        first, again, other = (
            gini_jel_test(X, y, random_state=make(s)) for s in (1, 1, 2)
        )
        assert_same(first, again)
        assert first.pvalue.tolist() != other.pvalue.tolist()
    fresh = {tuple(gini_jel_test(X, y, random_state=None).pvalue) for _ in range(3)}
    assert len(fresh) > 1
    after = np.random.get_state()  # noqa: NPY002
    assert (before[0] == after[1]).all()
    assert before[1] == after[2]


@njit
def many_hypergeometric(marked, total, taken):
    stream = np.ones(1, np.uint64)
    return [hypergeometric(stream, marked, total, taken) for _ in range(50_000)]


@pytest.mark.parametrize(
    "margins",
    [
        (5, 40, 20),
        (30, 40, 33),
        (25, 60, 25),
        (20, 10**6, 10**5),
        (10**6, 10**7, 10**6),
    ],
)
def test_hypergeometric_agrees_with_scipy(margins):
    marked, total, taken = margins
    draws, law = (
        np.sort(many_hypergeometric(*margins)),
        stats.hypergeom(total, marked, taken),
    )
    points = np.unique(draws[::500])
    observed = np.searchsorted(draws, points, side="right") / len(draws)
    assert np.abs(observed - law.cdf(points)).max() < 1.95 / np.sqrt(len(draws))


@pytest.mark.parametrize("n_rare", [10, 11, 14, 20, 37, 100])
def test_no_clear_binary_signal_is_missed(n_rare):
    for n_common in n_rare * np.array([1, 2, 4, 10, 50]):
        n_rows = n_rare + n_common
        y = np.arange(n_rows) < n_rare
        for n_ones in np.unique(np.geomspace(2, n_rows // 2, 9).astype(int)):
            hits = np.arange(min(n_rare, n_ones) + 1)
            mass = stats.hypergeom.pmf(hits, n_rows, n_ones, n_rare)
            fisher = (mass <= mass[:, np.newaxis] * (1 + 1e-7)) @ mass
            rows, hits = np.arange(n_rows)[:, np.newaxis], hits[fisher < 0.001]
            X = (rows < hits) | (rows >= n_rows - (n_ones - hits))
            assert not len(hits) or gini_jel_test(X, y).pvalue.max() <= 0.05


def test_a_thousand_tiny_classes_keep_their_level():
    """The limit law would pass only 3%."""
    X, y = np.random.default_rng(0).random((3_600, 3_000)), np.arange(3_600) // 4
    assert 0.04 < np.mean(gini_jel_test(X, y).pvalue <= 0.05) < 0.06
