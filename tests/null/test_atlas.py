"""The atlas against each column's own law, and the number of nulls that it needs."""

import math

import numpy as np
import pytest
from helpers import WEIGHTINGS, assert_same
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from examples.studies.support.reference_laws import (
    JEL_LEVELS,
    are_close,
    auto_pvalues,
    drawn,
    enumerated,
    margins_of,
    reference_law,
)
from sklearn_gini_jel import gini_jel_test
from sklearn_gini_jel._null import _permutation
from sklearn_gini_jel._null._atlas._grid import blend_at, felt_ties, place_of
from sklearn_gini_jel._null._design import Design
from sklearn_gini_jel._null._enumeration import CELLS_AT_ONCE
from sklearn_gini_jel._null._mode_tables import mode_tail
from sklearn_gini_jel._null._traits import Traits
from sklearn_gini_jel._tabulate._margins import Ties, outline_ties

pytestmark = pytest.mark.slow
LEVELS = st.lists(st.integers(1, 4) | st.integers(1, 3_000), min_size=2, max_size=40)


def outline(levels):
    ties = np.zeros(len(Ties._fields), int)
    outline_ties(np.array(levels), sum(levels), ties)
    return Ties(*ties.tolist())


@given(LEVELS)
def test_outline_equals_its_definition(levels):
    first = min(levels, levels[::-1])
    at = first.index(max(first))
    low, high = first[:at], first[at + 1 :]
    ends = sum(low[:1]), sum(high[-1:])
    inner = max(low[1:], default=0), max(high[:-1], default=0)
    expected = Ties(max(levels), sorted(levels)[-2], sum(low), *ends, *inner)
    if max(levels) == 1:
        expected = expected._replace(high_inner=0)  # No ties, so none is looked for.
    assert outline(levels) == outline(levels[::-1]) == expected


@given(LEVELS, st.integers(2, 200), st.integers(0, 2**32), st.sampled_from(WEIGHTINGS))
def test_any_design_gets_a_valid_blend(levels, n_classes, seed, weighting):
    levels, rng = [*levels, 6], np.random.default_rng(seed)
    n_rows = sum(levels)
    n_classes = min(n_classes, n_rows // 3)
    shares = rng.dirichlet(np.full(n_classes, 0.5))
    sizes = np.sort(3 + rng.multinomial(n_rows - 3 * n_classes, shares))
    margins = margins_of(Design.canonical(sizes, levels), 1)
    ties = felt_ties(margins.ties, Traits.of(margins), weighting)[0]
    blend = blend_at(place_of(sizes, Ties(*ties.tolist()), True, weighting))
    assert sum(corner.n_runs for corner in blend) == _permutation.N_RUNS
    for design, _ in blend:
        assert design.lopsided
        assert design.class_sizes.min() >= 3
        assert design.level_sizes.min() >= 1
        assert design.level_sizes.sum() == design.n_rows
        assert 2 <= len(design.level_sizes) <= 300


@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize(
    "margins",
    [
        ([40, 33], [22, 18, 15, 10, 8]),
        ([700, 650], [1_300, 30, 12, 5, 3]),
        ([70, 51, 32, 9], [110, 52]),
        ([60, 25, 12], [71, 18, 8]),
        ([round(300 / k) for k in range(1, 101)], [1_400, 156]),
        ([4] * 20, [71, 9]),
        ([50, 52], [41] + [1] * 61),
        ([9, 9, 8, 7, 7, 6, 6, 5, 4, 3], [2] + [1] * 60 + [2]),
        ([18, 14, 11, 7, 6, 5], [1] * 61),
        ([1_000, 1_000, 1_000, 250], [1] * 650 + [2_600]),  # Far from its limit.
        ([25, 10], [1] * 35),
        ([600, 500, 450], [1_525, 16, 7, 2]),  # W leaps when a class is empty.
        ([3] * 3 + [5] * 22 + [10] * 16, [8, 157, 114]),  # Few rows below the mode.
    ],
    ids=str,
)
def test_designs_between_grid_points_meet_the_bounds(margins, weighting):
    design = Design.canonical(*margins, weighting)
    law = reference_law(design)
    points = law.quantiles(JEL_LEVELS)
    pvalues = np.array([auto_pvalues(design, points, seed) for seed in range(10)])
    assert not design.can_be_listed(20_000)  # Or it would get its own law.
    # Nine in ten must be close; more than four misses would refute that at 1%.
    assert ((~are_close(pvalues, law, points)).sum(axis=0) <= 4).all()


def test_uneven_classes_do_not_get_the_law_of_even_ones():
    """That law's tail is an eighth lighter, which raises the false discovery rate."""
    design = Design.canonical([40, 22], [1] * 62)
    law = drawn(design, 2_000_000)
    points = law.quantiles([0.01, 0.005, 0.0025])
    pvalues = np.array([auto_pvalues(design, points, seed) for seed in range(60)])
    assert np.mean(law.reaching(points) / pvalues) == pytest.approx(1, abs=0.06)


def test_a_design_is_listed_only_if_its_share_of_a_blend_pays_for_that():
    design = Design.canonical([24, 30, 36], [24, 30, 36])
    assert design.can_be_listed(CELLS_AT_ONCE)
    point = reference_law(design).quantiles([0.05])
    for n_runs, n_distinct in (1, 2), (4, 1):  # Only a simulation depends on the seed.
        curves = [
            _permutation.curve_of(design, seed, point[0], False, n_runs)
            for seed in (0, 1)
        ]
        found = {curve.reaching(point)[0] for curve in curves}
        assert len(found) == n_distinct
        assert list(found) == pytest.approx([0.05] * n_distinct, rel=0.3)


@pytest.mark.parametrize("levels", [[30] + [1] * 10, [1] * 5 + [30] + [1] * 5])
def test_the_last_few_labellings_are_exact(levels):
    design = Design.canonical([3, 37], levels)
    law = enumerated(design)
    points = law.statistics[(law.tails < 60 / math.comb(40, 3)) & (law.tails > 0.0011)]
    assert len(points) > 3
    assert auto_pvalues(design, points, 0) == pytest.approx(law.reaching(points))


CLIFFS = [
    ([12, 300], [100, 90, 62, 40, 20]),
    ([3, 97], [30, 25] + [3] * 15),
    ([5, 6, 150], [60, 70, 31]),
    ([24, 400], [150, 130, 100, 44]),
]
MODE_TABLES = [
    ([25, 876], [730] + [1] * 171),
    ([112, 1_466], [1_493] + [1] * 85),
    ([169, 1_302], [1_407, 32, 14, 9, 5, 3, 1]),
]


def by_classes(margins):
    return str(margins[0])


@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize("margins", CLIFFS + MODE_TABLES, ids=by_classes)
def test_pvalues_keep_falling_where_the_atlas_hands_over(margins, weighting):
    design = Design.canonical(*margins, weighting)
    pvalues = auto_pvalues(design, np.geomspace(0.01, 30, 2_000), 0)
    assert (np.diff(pvalues) <= 0).all()
    assert pvalues[0] > 0.12 > 0.0011 > pvalues[-1] > 0.001


@pytest.mark.parametrize("sizes", [(30, 20_000), (30, 600), (45, 20_000)], ids=str)
def test_tails_hold_their_level_on_five_levels_beside_a_rare_class(sizes):
    levels = np.random.default_rng(1).multinomial(sum(sizes), [0.2] * 5)
    design = Design.canonical(np.array(sizes), levels, "tails")
    law = enumerated(design)
    points = law.statistics[(law.tails < 0.1) & (law.tails > 1e-5)]
    pvalues = auto_pvalues(design, points, 0)
    for alpha in JEL_LEVELS:
        assert 1 / 1.6 < law.reaching(points[pvalues <= alpha]).max() / alpha < 1.15


@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("margins", MODE_TABLES, ids=by_classes)
def test_a_class_of_only_zeros_is_no_rarer_than_its_chance(margins, sign, weighting):
    sizes, levels = margins
    x, y = np.repeat(range(len(levels)), levels), np.repeat([0, 1], sizes)
    chance = stats.hypergeom.pmf(sizes[0], len(y), levels[0], sizes[0])
    X = sign * np.column_stack([x, x[::-1], x])
    for seed in range(3):
        result = gini_jel_test(X, y, weighting=weighting, random_state=seed)
        assert result.pvalue[0] == result.pvalue[2] >= chance * (1 - 1e-9)
        assert result.pvalue[0] < 3 * chance
        assert result.pvalue[1] < 1e-6


@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize("levels", [[280, 8, 4, 4], [1, 280, 7, 4, 4]])
def test_the_tail_of_the_mode_tables_equals_a_count_of_them(levels, weighting):
    x, y = np.repeat(range(len(levels)), levels), np.repeat([0, 1], [36, 260])
    inside = np.flatnonzero(x == np.argmax(levels))
    columns = []
    for last in inside[35], *np.setdiff1d(range(296), inside):
        chosen = [*inside[:35], last]
        columns.append([*x[chosen], *np.delete(x, chosen)])
    W = gini_jel_test(np.transpose(columns), y, weighting=weighting).statistic
    ways = np.array([math.comb(280, 36)] + [math.comb(280, 35)] * 16)
    points = np.append(W[W > 0], [1e-9, 1.01 * W.max()])
    reaches = points[:, np.newaxis] * (1 - 1e-9) <= W
    expected = [ways[each].sum() / math.comb(296, 36) for each in reaches]
    found = mode_tail(Design.canonical([36, 260], levels, weighting), points)
    assert W[0] > 0
    assert found == pytest.approx(expected)


@given(LEVELS)
def test_the_outermost_levels_equal_their_definition(levels):
    assert outline(levels).outermost.tolist() == sorted([levels[0], levels[-1]])


def floored(rng, y, width):
    return np.maximum(rng.normal(size=(len(y), width)), rng.uniform(-2, 1, width))


def with_gaps(rng, y, width):
    X = rng.normal(size=(len(y), width))
    return np.where(rng.random(X.shape) < rng.uniform(0, 0.5, width), np.nan, X)


def counts(rng, y, width):
    return rng.poisson(rng.exponential(rng.uniform(0.1, 2, width), (len(y), width)))


@pytest.fixture
def simulated(monkeypatch):
    """The designs that get a simulation, from an empty cache on."""
    designs, simulate = {}, _permutation.simulated_curve

    def record(sampler, *rest):
        designs[sampler.design.digest] = sampler.design
        return simulate(sampler, *rest)

    monkeypatch.setattr(_permutation, "simulated_curve", record)
    _permutation.forget_curves()
    return designs


@pytest.mark.parametrize("weighting", WEIGHTINGS)
@pytest.mark.parametrize(
    ("make", "sizes"),
    [
        (floored, [50, 52]),
        (with_gaps, [20, 20, 20]),
        (with_gaps, [30, 22, 15, 12, 9]),
        (counts, [90, 60, 30, 15, 8]),
    ],
)
def test_ten_times_the_columns_need_at_most_twice_the_nulls(
    make, sizes, weighting, simulated
):
    y = np.repeat(range(len(sizes)), sizes)
    X = make(np.random.default_rng(0), y, 10_000)
    gini_jel_test(X[:, :1_000], y, weighting=weighting, nan_policy="omit")
    n_nulls = len(simulated)
    gini_jel_test(X, y, weighting=weighting, nan_policy="omit")
    assert n_nulls <= len(simulated) <= 2 * n_nulls < 400


def test_permutation_keeps_each_columns_own_design(simulated):
    y = np.repeat([0, 1], [27, 34])
    X = floored(np.random.default_rng(0), y, 15)
    X = X[:, gini_jel_test(X, y, method="asymptotic").statistic > 0]
    assert X.size
    gini_jel_test(X, y, method="permutation")
    levels = (np.unique(x, return_counts=True)[1] for x in X.T)
    assert set(simulated) == {
        Design.canonical([27, 34], each).digest for each in levels
    }


@pytest.mark.parametrize("weighting", WEIGHTINGS)
def test_a_blended_pvalue_depends_on_its_column_alone(weighting):
    rng, y = np.random.default_rng(0), np.repeat(range(4), [60, 30, 15, 6])
    X = rng.poisson(np.outer(1 + y, np.geomspace(0.2, 4, 10)))
    _permutation.forget_curves()
    together = gini_jel_test(X, y, weighting=weighting)
    for column in 9, 0, 4:
        _permutation.forget_curves()
        alone = gini_jel_test(X[:, column], y, weighting=weighting)
        assert alone.pvalue == together.pvalue[column]
    assert_same(gini_jel_test(-X, 3 - y, weighting=weighting), together)


@pytest.mark.parametrize("n_classes", [2, 4, 2_000])
def test_a_second_fit_finds_no_law_again(n_classes, monkeypatch):
    rng, y = np.random.default_rng(0), np.arange(max(100, 4 * n_classes)) % n_classes
    X = with_gaps(rng, y, 400 // n_classes + 6) + 0.5 * (y[:, np.newaxis] == 0)
    first = gini_jel_test(X.round(), y, nan_policy="omit")
    assert "permutation" in first.method[first.pvalue < 1]
    monkeypatch.setattr(_permutation, "_find_curve", lambda *_: pytest.fail("Again."))
    assert_same(gini_jel_test(X.round(), y, nan_policy="omit"), first)
