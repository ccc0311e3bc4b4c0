"""`non_numeric="test"`, against Pearson's test and among the other options."""

import enum
import pickle
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import LAYOUT_KINDS, assert_same, on_ordered_rows, random_layout
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sklearn_gini_jel import GiniJELSelector, gini_class_effects, gini_jel_test
from sklearn_gini_jel._saddlepoint import _scorer
from sklearn_gini_jel.plot import plot_class_effects, plot_selection

as_categories = partial(gini_jel_test, non_numeric="test")
selecting = partial(GiniJELSelector, non_numeric="test")
NAMES = np.array([f"level_{k}" for k in range(2_000)])

rng = np.random.default_rng(0)
Y = rng.integers(3, size=600)
PLAN = np.where(
    rng.random(600) < 0.3, np.array([2, 0, 3])[Y], rng.integers(4, size=600)
)
FRAME = pd.DataFrame(
    {
        "id": NAMES[:600],
        "postcode": NAMES[rng.integers(90, size=600)],
        "plan": NAMES[PLAN],
        "spend": rng.normal(0.5 * Y),
        "noise": rng.normal(size=600),
        "colour": pd.Categorical(rng.choice(list("rgb"), 600)),
    }
)


@pytest.mark.parametrize(("n_levels", "n_classes"), [(3, 2), (8, 4), (40, 3)])
def test_it_is_pearsons_test_on_a_full_table(n_levels, n_classes):
    rng = np.random.default_rng(n_levels)
    y, X = (
        rng.integers(n_classes, size=20_000),
        rng.integers(n_levels, size=(20_000, 8)),
    )
    result = as_categories(NAMES[X], y)
    for x, pvalue in zip(X.T, result.pvalue, strict=True):
        peer = stats.chi2_contingency(stats.contingency.crosstab(x, y).count, False)
        assert pvalue == pytest.approx(peer.pvalue, rel=0.05)


def test_the_effect_is_that_of_the_best_order_less_its_share_of_chance():
    rng = np.random.default_rng(0)
    x, chances = rng.integers(12, size=900), rng.uniform(0.3, 0.7, 12)
    y = rng.random(900) < chances[x]
    rates = (np.bincount(x, y) / np.bincount(x))[x]
    explained = rates.var() / y.var()
    many, one = (1 - (1 - explained) * 899 / (899 - df) for df in (11, 1))
    expected = gini_jel_test(rates, y).gini_covariance * many / one
    assert as_categories(NAMES[x], y).gini_covariance == pytest.approx(expected)


@pytest.mark.parametrize("layout", [None, "groups", "strata", "covariates"])
@pytest.mark.parametrize("target_type", ["classes", "continuous"])
def test_a_yes_or_no_has_one_effect_as_text_and_as_a_number(layout, target_type):
    options = {"target_type": target_type} | (
        {layout: np.arange(600) // 7} if layout else {}
    )
    X = pd.DataFrame({"number": PLAN == 2, "text": NAMES[(PLAN == 2) * 1]})
    effects = as_categories(X, Y, **options).gini_covariance
    assert effects[1] == pytest.approx(effects[0], rel=1e-9)
    assert effects[0] > 0.001


@pytest.mark.parametrize("size", [2, 3, 5])
@pytest.mark.parametrize("layout", [None, "strata", "covariates"])
@pytest.mark.slow
def test_a_few_rows_in_each_level_are_tested(size, layout):
    rng, x = np.random.default_rng(size), np.arange(600) // size
    options = {layout: rng.integers(4, size=600)} if layout else {}
    found = as_categories(NAMES[x], x % 2, **options)
    assert found.pvalue < 1e-30
    assert found.gini_covariance > 0.9 / 12
    noise = rng.permuted(np.tile(x, (300, 1)), axis=1).T
    assert (
        0.01
        < np.mean(as_categories(NAMES[noise], x % 2, **options).pvalue < 0.05)
        < 0.08
    )


@pytest.mark.parametrize("layout", [None, "strata", "groups", "covariates"])
@pytest.mark.parametrize("target_type", ["classes", "continuous"])
def test_a_mix_of_thin_and_full_levels_ignores_the_row_order(layout, target_type):
    rng, rows = np.random.default_rng(0), np.arange(300)
    X = NAMES[rng.integers(60, size=(300, 10))]
    y = rows // 150 if target_type == "classes" else rows
    values = rows % 50 if layout == "groups" else rng.integers(4, size=300)

    def pvalues(order):
        options = {layout: values[order]} if layout else {}
        found = as_categories(X[order], y[order], target_type=target_type, **options)
        return found.pvalue

    assert pvalues(rows) == pytest.approx(pvalues(rng.permutation(300)), rel=1e-3)


def test_thin_levels_inside_donors_are_no_evidence():
    rows = np.arange(600)
    assert (
        as_categories(NAMES[rows // 3], rows // 30 % 2, groups=rows // 30).pvalue == 1
    )


def test_the_shortcut_for_many_levels_equals_the_indicators(monkeypatch):
    x = NAMES[(np.arange(600) % 30 + 3 * Y * (np.arange(600) % 7 == 0)) % 30]
    x[::3] = NAMES[(np.arange(200) % 10 + 10 * Y[::3])]
    expected = as_categories(x, Y)
    monkeypatch.setattr(_scorer, "_MOST_INDICATORS", 99)
    assert as_categories(x, Y).statistic == pytest.approx(expected.statistic, 1e-3)
    assert expected.pvalue < 1e-6


def test_a_small_table_is_exact():
    table = np.array([[9, 2], [3, 6], [1, 6]])
    x, y = np.divmod(np.repeat(range(6), table.ravel()), 2)
    law = stats.random_table(table.sum(axis=1), table.sum(axis=0))
    firsts = [
        (a, b, 13 - a - b) for a in range(12) for b in range(10) if 0 <= 13 - a - b <= 7
    ]
    tables = [np.column_stack([each, table.sum(axis=1) - each]) for each in firsts]
    least = stats.chi2_contingency(table).statistic - 1e-9
    exact = sum(
        law.pmf(t) for t in tables if stats.chi2_contingency(t).statistic >= least
    )
    assert as_categories(NAMES[x], y).pvalue == pytest.approx(exact)


def test_the_marker_of_a_rare_class_is_not_pooled_away():
    y = np.arange(1_000) < 12
    assert (
        as_categories(np.where(y, "rare", NAMES[np.arange(1_000) % 9]), y).pvalue
        < 1e-12
    )


Plan = enum.Enum("Plan", "a b c d")


@pytest.mark.parametrize(
    "wrap",
    [
        list,
        pd.Series,
        pd.Categorical,
        lambda x: pd.Series(x, dtype=object),
        lambda x: pd.Series(x, dtype="string"),
        lambda x: pd.Series(x, dtype=pd.ArrowDtype(pa.string())),
        lambda x: pd.Categorical(PLAN),
        pl.Series,
        lambda x: pl.Series(x, dtype=pl.Categorical),
        pa.array,
        lambda x: pa.array(x).dictionary_encode(),
        lambda x: np.array(x, "S"),
        lambda x: [list(Plan)[k] for k in PLAN],
    ],
)
def test_any_container(wrap):
    assert_same(
        as_categories(wrap(NAMES[PLAN].tolist()), Y), as_categories(NAMES[PLAN], Y)
    )


@pytest.mark.parametrize(
    "wrap",
    [
        lambda x, order: pd.Categorical(x, order, ordered=True),
        lambda x, order: pl.Series(x, dtype=pl.Enum(order)),
        lambda x, order: pa.array(pd.Categorical(x, order, ordered=True)),
    ],
)
def test_an_ordered_category_is_tested_by_its_order(wrap):
    order = ["low", "unused", "mid", "high", "top"]
    result = as_categories(wrap(np.delete(order, 1)[PLAN].tolist(), order), Y)
    expected = gini_jel_test(PLAN, Y)
    assert_same(result, expected)
    assert result.confidence_interval() == expected.confidence_interval()


def test_missing_levels_and_intervals():
    gaps = np.where(PLAN == 3, None, NAMES[PLAN])
    assert as_categories(gaps, Y).method == "missing_values"
    assert_same(
        as_categories(gaps, Y, nan_policy="lowest"), as_categories(NAMES[PLAN], Y)
    )
    kept = PLAN < 3
    assert_same(
        as_categories(gaps, Y, nan_policy="omit"), as_categories(gaps[kept], Y[kept])
    )
    low, _ = as_categories(FRAME[["plan", "spend"]], Y).confidence_interval()
    assert np.isnan(low[0])
    assert low[1] > 0


@pytest.mark.filterwarnings("ignore:.* rows lie in strata that have one")
@settings(max_examples=60)
@given(st.sampled_from(LAYOUT_KINDS), st.integers(0, 2**32))
def test_two_levels_are_a_binary_column_in_any_layout(kind, seed):
    x, y, layout = random_layout(kind, seed)
    x, rows = x > np.median(x), np.random.default_rng(0).permutation(len(y))
    expected = as_categories(NAMES[x * 1], y, **layout)
    shuffled = {name: codes[rows] for name, codes in layout.items()}
    assert_same(as_categories(NAMES[9 - x[rows]], y[rows], **shuffled), expected)
    assert expected.gini_covariance == pytest.approx(
        gini_jel_test(x, y, **layout).gini_covariance, abs=1e-12
    )


def test_two_levels_have_nearly_the_pvalue_of_a_binary_column_of_donors():
    rng, groups = np.random.default_rng(0), np.arange(600) // 6
    X = rng.random((600, 40)) < 0.3 + 0.1 * (groups % 2)[:, np.newaxis]
    numeric = gini_jel_test(X, groups % 2, groups=groups).pvalue
    found = as_categories(NAMES[X * 1], groups % 2, groups=groups).pvalue
    assert np.sum(numeric < 0.05) > 10
    assert found[numeric < 0.05] == pytest.approx(numeric[numeric < 0.05], rel=0.15)


@pytest.mark.parametrize("name", ["groups", "strata", "covariates"])
@on_ordered_rows
@pytest.mark.slow
def test_a_layout_restores_the_level_and_keeps_a_signal(name):
    rng, codes = np.random.default_rng(0), np.arange(300) // 10
    y = codes % 2 if name == "groups" else rng.random(300) < 0.1 + 0.8 * (codes >= 15)
    drift = (
        codes[:, None] / 10
        if name == "covariates"
        else rng.normal(size=(30, 800))[codes]
    )
    X = np.digitize(drift + rng.normal(size=(300, 800)), [-0.5, 0.5, 1.5])
    X[:, 0] = np.where(rng.random(300) < 0.7, 2 * y, X[:, 0])
    assert np.mean(as_categories(NAMES[X[:, 1:200]], y).pvalue <= 0.05) > 0.15
    pvalues = as_categories(NAMES[X], y, **{name: codes}).pvalue
    assert pvalues[0] < 1e-4
    assert 0.02 < np.mean(pvalues[1:] <= 0.05) < 0.065


@pytest.mark.parametrize("ranking", ["effect", "stepwise"])
@pytest.mark.parametrize("strata", [None, np.arange(600) % 2])
def test_a_category_takes_one_place_and_noise_does_not_outrank(
    ranking, strata, tmp_path
):
    selector = selecting(1, max_features=2, ranking=ranking, memory=tmp_path)
    for _ in range(2):
        selector.fit(FRAME, Y, strata=strata)
        assert selector.get_feature_names_out().tolist() == ["plan", "spend"]
    assert selector.summary().loc["id", "method"] == "constant"
    holm = selector.set_params(alpha=0.05, correction="holm").fit(FRAME, Y)
    assert holm.adjusted_pvalues_[[2, 3]].min() == pytest.approx(
        5 * holm.pvalues_.min(), abs=0
    )


def test_stepwise_takes_no_copy_of_a_category():
    frame = FRAME.assign(
        again=NAMES[9 - PLAN], weak=np.random.default_rng(1).normal(0.2 * Y)
    )
    selector = selecting(max_features=3, ranking="stepwise").fit(frame, Y)
    assert selector.get_feature_names_out().tolist() == ["plan", "spend", "weak"]


@pytest.mark.parametrize(
    "wrap",
    [pd.DataFrame, lambda f: pl.DataFrame(f.astype({"colour": str}).to_dict("list"))],
)
def test_transform_returns_a_category_as_it_came(wrap):
    selector = pickle.loads(pickle.dumps(selecting(0.001).fit(wrap(FRAME), Y)))
    later = FRAME.assign(plan=["never seen", *FRAME["plan"][1:]])
    assert_array_equal(selector.transform(wrap(later)), later[["plan", "spend"]])


def test_messages_name_the_option_and_dates_stay_untested():
    with pytest.warns(UserWarning, match="non_numeric='test'"):
        GiniJELSelector().fit(FRAME, Y)
    for table in FRAME, FRAME[["plan"]]:
        with pytest.raises(ValueError, match="non_numeric='test'"):
            gini_jel_test(table, Y)
    dated = FRAME.assign(when=pd.Timestamp("2020"))
    with pytest.warns(UserWarning, match=r"kept untested.*\n- column 'when'[^\n]*$"):
        assert selecting().fit(dated, Y).get_support()[-1]
    with pytest.raises(ValueError, match="column 'when'"):
        as_categories(dated, Y)
    with pytest.warns(UserWarning, match=r"tested as a category\. It looks numeric"):
        selecting().fit(FRAME.assign(spend=["?", *FRAME["spend"][1:].astype(str)]), Y)
    with (
        pytest.warns(UserWarning, match="level"),
        pytest.raises(ValueError, match="unordered"),
    ):
        as_categories(FRAME, Y, method="paper")


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
def test_class_effects_and_plots_take_the_selectors_output(output):
    selector = selecting(0.001).set_output(transform=output).fit(FRAME, Y)
    effects = gini_class_effects(selector.transform(FRAME), Y, test=True)
    first, second = ("x0", "x1") if output == "default" else ("plan", "spend")
    names = [*(f"{first}=level_{k}" for k in range(4)), second]
    assert effects.index.unique("feature").tolist() == names
    expected = gini_class_effects(PLAN == 3, Y, test=True)
    assert_allclose(effects.loc[names[3]], expected.loc["x0"])
    assert len(plot_class_effects(selector.transform(FRAME), Y).get_yticklabels()) == 5
    assert len(plot_selection(selector).patches) == 5


def test_the_heat_map_shows_every_column_beside_many_levels():
    labels = [
        each.get_text() for each in plot_class_effects(FRAME, Y).get_yticklabels()
    ]
    assert len(labels) == 100
    assert {label.split("=")[0] for label in labels} == set(FRAME)


def test_missing_rows_are_missing_in_every_level():
    gaps = pd.DataFrame({"plan": np.where(PLAN == 3, None, NAMES[PLAN])})
    effects = gini_class_effects(gaps, Y)
    assert_allclose(
        effects.loc["plan=level_0"],
        gini_class_effects(np.where(PLAN == 3, np.nan, PLAN == 0), Y),
    )
    lowest = gini_class_effects(gaps, Y, nan_policy="lowest")
    assert_allclose(lowest.loc["plan=missing"], gini_class_effects(PLAN == 3, Y))


@pytest.mark.parametrize("kind", [int, str])
def test_one_late_stray_word_among_numbers_is_named(kind):
    ages = pd.DataFrame({"age": [*map(kind, np.arange(599) % 50), "?"]})
    with pytest.warns(UserWarning, match=r"text such as '\?'.*na_values"):
        as_categories(ages, Y)
    assert as_categories(ages[:599].astype(str), Y[:599]).method == ["saddlepoint"]


@pytest.mark.parametrize("dtype", [object, "category"])
def test_levels_that_differ_by_case_and_spaces_get_a_warning(dtype):
    x = pd.DataFrame({"habit": ["smoker", "Smoker ", "never"] * 10}, dtype=dtype)
    with pytest.warns(UserWarning, match="column 'habit' of x differ only by case"):
        gini_jel_test(x, np.arange(30) % 2, non_numeric="test")


@pytest.mark.parametrize(("n_classes", "n_levels"), [(12, 9), (4, 4), (300, 5)])
def test_strata_that_nearly_decide_both_the_level_and_the_class(n_classes, n_levels):
    """Each class then meets only a few levels, and T is no chi-square."""
    strata = np.arange(max(600, 10 * n_classes)) % 30
    noise = np.random.default_rng(0).normal(size=(len(strata), 401))
    latent = 0.6 * strata[:, np.newaxis] + noise
    y = pd.qcut(latent[:, 0], n_classes, labels=False)
    cuts = np.quantile(latent, np.arange(1, n_levels) / n_levels)
    X = pd.DataFrame(np.digitize(latent[:, 1:], cuts)).astype("category")
    X[0] = pd.Categorical(y % n_levels)
    pvalues = gini_jel_test(X, y, strata=strata, non_numeric="test").pvalue
    assert pvalues[0] < 1e-6
    assert np.mean(pvalues[1:] <= 0.05) < 0.085
    assert np.mean(pvalues[1:] <= 0.01) < 0.025
