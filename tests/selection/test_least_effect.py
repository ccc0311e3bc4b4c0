"""`min_effect`: a share of the greatest effect that the class sizes allow."""

import numpy as np
import pandas as pd
import pytest
from helpers import on_ordered_rows

from sklearn_gini_jel import GiniJELSelector

Y = np.arange(40_000) % 2
X = np.random.default_rng(0).normal(np.outer(Y, [0.07, 0.2, 0.6, 99]))


def test_a_hundredth_is_a_shift_of_a_fifth():
    summary = GiniJELSelector(min_effect=0.005).fit(X, Y).summary().sort_index()
    assert (summary["pvalue"] < 0.001).all()
    assert summary["selected"].tolist() == [False, True, True, True]
    assert summary.columns[-1] == "effect_share"
    assert summary["effect_share"].iloc[[1, 3]].tolist() == pytest.approx(
        [0.01, 1], 0.2
    )


@on_ordered_rows
def test_each_column_has_the_greatest_effect_of_its_own_rows():
    gaps = np.where((Y == 0) & (np.arange(40_000) > 8_000), np.nan, X[:, 3])
    with pytest.warns(UserWarning, match="missing values of column 0"):
        selector = GiniJELSelector(min_effect=0.9).fit(gaps[:, np.newaxis], Y)
    assert selector.summary()["effect_share"].item() == pytest.approx(1, 1e-3)


@pytest.mark.parametrize("ranking", ["effect", "stepwise"])
def test_it_changes_without_a_refit(ranking):
    selector = GiniJELSelector(max_features=4, ranking=ranking).fit(X, Y)
    assert "effect_share" not in selector.summary()
    fresh = GiniJELSelector(
        **selector.set_params(min_effect=0.05, max_features=1).get_params()
    )
    pd.testing.assert_frame_equal(selector.summary(), fresh.fit(X, Y).summary())


def test_an_empty_selection_names_it_and_min_features_overrides_it():
    selector = GiniJELSelector(min_effect=0.5).fit(X[:, :3], Y)
    with pytest.warns(UserWarning, match="3 column.* significant.*min_effect=0.5"):
        assert selector.transform(X[:, :3]).shape[1] == 0
    assert selector.set_params(min_features=1).get_support(indices=True) == [2]


@pytest.mark.parametrize("bad", [-0.1, 2, "0.1", np.nan, True])
def test_bad_values(bad):
    with pytest.raises(ValueError, match="'min_effect' parameter"):
        GiniJELSelector(min_effect=bad).fit(X[:50], Y[:50])


@pytest.mark.filterwarnings("ignore:.* rows lie in strata that have one")
@pytest.mark.parametrize("layout", ["groups", "strata", "covariates"])
def test_a_share_is_a_share_under_any_layout(layout):
    rng, selector = np.random.default_rng(0), GiniJELSelector(min_effect=0)
    y, codes = np.arange(5000) < 50, {layout: rng.integers(250, size=5000)}
    share = selector.fit(y[:, np.newaxis], y, **codes).summary().effect_share.item()
    assert share == pytest.approx(1)
    y, codes = np.arange(5000) % 30, {layout: rng.integers(40, size=5000)}
    x = (y == 0)[:, np.newaxis]
    plain = selector.fit(x, y).summary().effect_share.item()
    share = selector.fit(x, y, **codes).summary().effect_share.item()
    assert share == pytest.approx(plain, rel=0.2)


@pytest.mark.parametrize("strata", [None, np.arange(200_000) % 3])
def test_a_rare_flag_is_judged_by_what_its_own_ties_allow(strata):
    rng = np.random.default_rng(0)
    y = rng.random(200_000) < 0.01
    flag = rng.random(200_000) < np.where(y, 0.08, 0.0002)
    X = np.c_[flag, rng.normal(0.3 * y)]
    selector = GiniJELSelector(min_effect=0.01).fit(X, y, strata=strata)
    assert selector.get_support().all()
    if strata is None:
        limit = flag.mean() * (1 - flag.mean()) / 3
        share = selector.summary().effect_share["x0"]
        assert share == pytest.approx(selector.gini_covariances_[0] / limit)


@pytest.mark.parametrize("n_groups", [30, 300])
def test_random_groups_leave_the_share_of_a_rare_class(n_groups):
    rng, y = np.random.default_rng(0), np.arange(4000) < 60
    X = y[:, np.newaxis] + rng.normal(size=(4000, 20))
    plain, grouped = (
        GiniJELSelector(min_effect=0).fit(X, y, groups).summary().effect_share.mean()
        for groups in (None, rng.integers(n_groups, size=4000))
    )
    assert grouped == pytest.approx(plain, rel=0.2)
