"""What the plots draw."""

import io
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import Y, assert_legible, gappy_table, small_table
from scipy import integrate, sparse, stats
from sklearn.datasets import load_wine
from sklearn.exceptions import NotFittedError

from sklearn_gini_jel import GiniJELSelector, gini_class_effects
from sklearn_gini_jel.plot import plot_class_effects, plot_feature, plot_selection
from sklearn_gini_jel.plot._canvas import as_texts

X = small_table()


def svg_of(ax):
    with plt.rc_context({"svg.fonttype": "none"}), io.StringIO() as file:
        ax.figure.savefig(file, format="svg")
        return file.getvalue()


def test_selection_shows_names_effects_evidence_and_what_is_kept():
    names = ["cost $ in $US", "$\\bad{$", "c", "d"]
    selector = GiniJELSelector().fit(pd.DataFrame(X, columns=names), Y)
    ax, summary = plot_selection(selector), selector.summary()
    kept, dropped = ax.containers
    assert [bar.get_width() for bar in [*kept, *dropped]] == summary[
        "gini_covariance"
    ].tolist()
    assert (kept.get_label(), len(kept)) == ("kept", summary["selected"].sum())
    svg = svg_of(ax)
    assert all(f">{name}<" in svg for name in names)
    assert f"{summary['pvalue'].iloc[1]:.2g}<" in svg


def test_selection_of_many_long_names_is_legible():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 2_000)))
    ax = plot_selection(GiniJELSelector().fit(table.add_prefix("long name " * 20), Y))
    assert len({label.get_text() for label in ax.get_yticklabels()}) == 30
    assert_legible(ax, ax.get_yticklabels())


@pytest.mark.parametrize(
    "wrap", [np.asarray, lambda x: sparse.csc_array(x[:, np.newaxis])]
)
def test_ecdf_equals_scipy(wrap):
    x = np.where(np.arange(30) == 3, np.nan, X[:, 1])
    _, given = plt.subplots()
    assert plot_feature(wrap(x), Y, ax=given) is given
    for label, line in enumerate(given.lines):
        sample = x[(label == Y) & ~np.isnan(x)]
        assert line.get_ydata() == pytest.approx(
            stats.ecdf(sample).cdf.evaluate(line.get_xdata())
        )
        assert line.get_label() == f"{label} (n={len(sample)})"
    assert len(given.lines) == 3


def test_densities_and_a_class_with_one_value():
    y = np.arange(600) % 3
    constant, *lines = plot_feature(
        np.random.default_rng(0).normal(0, y), y, kind="density"
    ).lines
    assert constant.get_xdata() == [0, 0]
    areas = [integrate.trapezoid(line.get_ydata(), line.get_xdata()) for line in lines]
    assert areas == pytest.approx([1, 1], abs=0.01)


def test_twenty_six_classes_are_told_apart():
    y = np.array([f"_${letter}$" for letter in "abcdefghijklmnopqrstuvwxyz"] * 5)
    ax = plot_feature(np.arange(130), y)
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == 26
    assert ">_$z$ (n=5)<" in svg_of(ax)
    assert_legible(ax, ax.get_legend().get_texts())


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: plot_selection(GiniJELSelector()), NotFittedError, "not fitted"),
        (lambda: plot_selection(X), TypeError, "must be a GiniJELSelector"),
        (lambda: plot_selection(GiniJELSelector().fit(X, Y), top=0), ValueError, "top"),
        (
            lambda: plot_selection(GiniJELSelector().fit(0 * X, Y)),
            ValueError,
            "nothing",
        ),
        (lambda: plot_feature(X, Y), ValueError, "one column"),
        (lambda: plot_feature(Y, Y, kind="box"), ValueError, "kind"),
        (lambda: plot_feature(Y * np.nan, Y), ValueError, "no finite value"),
        (
            lambda: plot_feature([np.inf, *Y[1:]], Y, kind="density"),
            ValueError,
            "infinite",
        ),
        (
            lambda: plot_feature(range(150), np.arange(150) % 50),
            ValueError,
            "50 classes",
        ),
    ],
)
def test_clear_errors(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize(
    "names",
    [
        [f"Diabetes mellitus type {k} with all its complications" for k in (1, 2, 3)],
        [f"{'a' * 30}{k}{'b' * 30}{j}{'c' * 30}" for k, j in ["11", "12", "21"]],
        ["x" * 70, "x" * 71, "x" * 72],
        ["a b", "a  b", "a\tb"],
    ],
)
@pytest.mark.filterwarnings("ignore:These labels of y differ only by")
def test_distinct_names_get_distinct_labels(names):
    frame, y = pd.DataFrame(X[:, :3], columns=names), np.array(names)[Y]
    heat_map = plot_class_effects(frame, y)
    for texts in (
        plot_selection(GiniJELSelector().fit(frame, Y)).get_yticklabels(),
        heat_map.get_xticklabels(),
        heat_map.get_yticklabels(),
        plot_feature(X[:, 0], y).get_legend().get_texts(),
    ):
        labels = {text.get_text().split(" (n=")[0] for text in texts}
        assert len(labels) == 3
        assert max(map(len, labels)) <= 44
        if "Diabetes" in names[0]:
            assert any("ype 2" in label for label in labels)


def test_ordered_classes_keep_their_order():
    y = pd.Categorical.from_codes(Y, ["low", "mid", "high"], ordered=True)
    ticks = plot_class_effects(X, y).get_xticklabels()
    assert [tick.get_text() for tick in ticks] == ["low", "mid", "high"]
    legend = plot_feature(X[:, 0], y).get_legend().get_texts()
    assert [t.get_text() for t in legend] == ["low (n=14)", "mid (n=10)", "high (n=6)"]


@pytest.mark.parametrize("kind", ["ecdf", "density"])
@pytest.mark.parametrize("offset", [2**62, -(2**62), 10**30])
def test_huge_integers_stay_distinct_in_a_column_named_zero(offset, kind):
    small = (X[:, 0] - X[:, 0].min()).astype(int).tolist()
    ax = plot_feature(pd.DataFrame([v + offset for v in small]), Y, kind=kind)
    expected = plot_feature(small, Y, kind=kind).lines[0].get_xydata()
    assert ax.lines[0].get_xydata() == pytest.approx(expected)
    assert ax.get_xlabel().split()[::2] == ["0", str(abs(offset))]


def test_a_stepwise_fit_shows_its_gains_in_the_order_chosen():
    X, y = load_wine(return_X_y=True, as_frame=True)
    selector = GiniJELSelector(max_features=4, ranking="stepwise").fit(X, y)
    ax, gains = plot_selection(selector), selector.summary()["gain"].dropna()
    assert [bar.get_width() for bar in ax.patches] == gains.tolist()
    assert [text.get_text() for text in ax.get_yticklabels()] == gains.index.tolist()
    assert ax.get_xlabel().startswith("gain")


def test_long_names_are_cut_between_words():
    names = [
        "CD4+/CD45RA+/CD25- Naive Thymocytes of the blood",
        "Chronic obstructive pulmonary disease, mild form of the disease",
        "Chronic obstructive pulmonary disease, severe form of the disease",
    ]
    texts = as_texts(names, 24)
    assert len(set(texts)) == 3
    for name, text in zip(names, texts, strict=True):
        assert len(text) <= 24
        assert set(re.findall(r"\w+", text)) <= set(re.findall(r"\w+", name))


def test_bars_are_sorted_when_columns_have_gaps():
    ax = plot_selection(GiniJELSelector(1).fit(*gappy_table()))
    widths = [bar.get_width() for bar in ax.containers[0]]
    assert widths == sorted(widths, reverse=True)
    assert "share of rows" in ax.get_xlabel()


@pytest.mark.parametrize("kind", ["classes", "continuous"])
def test_the_volcano_shows_direction_evidence_cutoff_and_names(kind):
    y = np.arange(200) % 2
    table = np.random.default_rng(0).normal(size=(200, 50))
    table[:, :2] += np.outer(y, [2, -1.5])
    selector = GiniJELSelector(0.01, correction="holm", target_type=kind).fit(table, y)
    ax = plot_selection(selector, kind="volcano")
    (up, down), middle = ax.collections[1].get_offsets(), 0.5 * (kind == "classes")
    assert up[0] > middle > down[0]
    assert up[1] == pytest.approx(-np.log10(selector.adjusted_pvalues_[0]))
    assert ax.lines[0].get_ydata()[0] == pytest.approx(2)
    assert [text.get_text() for text in ax.texts] == ["x0", "x1"]


@pytest.mark.parametrize(("y", "n_lines"), [(Y > 0, 1), (Y, 3)])
def test_the_forest_shows_the_intervals_of_the_class_effects(y, n_lines):
    ax = plot_class_effects(X, y, kind="forest")
    assert len(ax.collections) == n_lines
    effects = gini_class_effects(X, y, confidence_level=0.95).xs(y.max(), level="class")
    names = [label.get_text() for label in ax.get_yticklabels()]
    drawn = np.array(ax.collections[-1].get_segments())[..., 0]
    np.testing.assert_allclose(drawn, effects.loc[names, ["auc_low", "auc_high"]])


STAFF = pd.DataFrame(
    {"late": np.array(["no", "yes"])[np.arange(240) % 2], "desk": np.arange(240) % 3}
).astype("category")
HAS_LEFT = np.isin(np.arange(240) % 8, [0, 1, 3, 5])


def test_a_category_shows_each_class_share_by_level():
    ax = plot_feature(STAFF["late"], HAS_LEFT)
    assert [bar.get_width() for bar in ax.patches] == [0.75, 0.25, 0.25, 0.75]


@pytest.mark.parametrize("kind", ["continuous", "ordinal", "survival"])
def test_a_category_is_drawn_against_every_kind_of_target(kind):
    y = np.arange(240) % 7 + 1
    y = np.c_[HAS_LEFT, y] if kind == "survival" else y
    ax = plot_feature(STAFF["late"], y, target_type=kind)
    texts = [*ax.get_xticklabels(), *ax.get_legend().get_texts()]
    assert sum(each.get_text().startswith(("no", "yes")) for each in texts) == 2


def test_the_volcano_gives_two_levels_a_direction_and_more_levels_none():
    rows = np.random.default_rng(0).permutation(240)
    selector = GiniJELSelector(non_numeric="test").fit(STAFF.iloc[rows], HAS_LEFT[rows])
    ax = plot_selection(selector, kind="volcano")
    points = np.vstack([each.get_offsets() for each in ax.collections])
    assert points[points[:, 1].argmax(), 0] == pytest.approx(0.75)
    assert "no\ndirection" in [each.get_text() for each in ax.get_xticklabels()]
