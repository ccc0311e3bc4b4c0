"""The studies run, and the baselines are the tests that they claim to be."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import oracle
import pytest
from helpers import Y, small_table
from scipy import stats
from sklearn.datasets import load_iris

from examples.studies.level import (
    calibration,
    categories,
    covariates,
    discoveries,
    equivalences,
    intervals,
    layouts,
    null_sweep,
    rare_classes,
    routing,
    saddlepoint,
    small_tables,
)
from examples.studies.power import (
    classes,
    forecasts,
    mixed_tables,
    paper,
    raw_tables,
    selection,
    small_cutoffs,
)
from examples.studies.speed import columns_together, first_fit, random_tables, scaling
from examples.studies.support import (
    baselines,
    bounds,
    far_rates,
    null_designs,
    reference_laws,
)
from sklearn_gini_jel import gini_correlation, gini_jel_test

pytestmark = pytest.mark.slow


def statistic_of(baseline, x, y):
    order = np.argsort(x)
    return baseline(x[order], y[np.newaxis, order])[0]


def test_mv_equals_cramer_von_mises():
    y = np.arange(45) % 3 == 0
    x = np.random.default_rng(0).normal(y)
    expected = stats.cramervonmises_2samp(x[y], x[~y]).statistic
    assert statistic_of(baselines.mv, x, y) == pytest.approx(expected)


def test_mv_with_ties_equals_its_definition():
    x = small_table()[:, 1]
    at_most = x[:, np.newaxis] <= x
    gaps = [at_most[k == Y].mean(axis=0) - at_most.mean(axis=0) for k in range(3)]
    expected = (np.bincount(Y) / 30 @ np.square(gaps)).sum()
    assert statistic_of(baselines.mv, x, Y) == pytest.approx(expected)


def test_ipc_is_anderson_darling():
    X, y = load_iris(return_X_y=True)
    assert statistic_of(baselines.ipc, X[:, 0], y) == pytest.approx(53.5987283)
    # SciPy reports it less its mean, over a deviation that the class sizes fix.
    columns = np.random.default_rng(0).normal(size=(4, 150))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        scaled = [
            stats.anderson_ksamp(x.reshape(3, 50), False).statistic for x in columns
        ]
    deviations = (
        np.array([statistic_of(baselines.ipc, x, y) for x in columns]) - 2
    ) / scaled
    assert deviations == pytest.approx(deviations[0])


def test_sd_is_the_unscaled_gini_correlation():
    x = small_table()[:, 0]
    mean_difference = np.abs(x - x[:, np.newaxis]).sum() / (30 * 29)
    expected = 30 * mean_difference * gini_correlation(x, Y)
    assert statistic_of(baselines.sd, x, Y) == pytest.approx(expected)


def test_statistics_of_tables_equal_those_of_rows():
    x, shuffled = small_table()[:, 1], np.random.default_rng(0).permutation(Y)
    tables = np.array([oracle.table_of(x, y) for y in (Y, shuffled)])
    ad, mv, kruskal, f = baselines.table_statistics(np.unique(x), tables)
    for row, y in enumerate([Y, shuffled]):
        groups = [x[y == k] for k in range(3)]
        assert ad[row] == pytest.approx(statistic_of(baselines.ipc, x, y))
        assert mv[row] == pytest.approx(statistic_of(baselines.mv, x, y))
        expected = stats.kruskal(*groups).statistic
        assert kruskal[row] / stats.rankdata(x).var(ddof=1) == pytest.approx(expected)
        within = 30 * x.var() - f[row]
        assert f[row] / 2 / (within / 27) == pytest.approx(
            stats.f_oneway(*groups).statistic
        )


def test_baseline_pvalues():
    rng = np.random.default_rng(0)
    assert baselines.permutation_pvalues(small_table()[:, 0], Y, rng) == [1 / 200] * 3
    noise = [
        baselines.permutation_pvalues(rng.normal(size=30), Y, rng) for _ in range(300)
    ]
    assert np.mean(noise, axis=0) == pytest.approx([0.5] * 3, abs=0.06)
    assert baselines.normal_pvalue(1.6448536 / 30, 30) == pytest.approx(0.05)


def test_calibration(tmp_path, capsys):
    assert calibration.main(["--quick", "--figures", str(tmp_path)]) == 0
    assert "| 190+10 | 10% ones |" in capsys.readouterr().out
    assert (tmp_path / "calibration.png").exists()


@pytest.mark.parametrize(
    "rates",
    [
        [1.3, 1, 1, 1, 1, 1],
        [0.7, 1, 1, 1, 1, 1],
        [1, 1, 1.6, 1, 1, 1],
        [1, 1, 1, 1, 1, 2.1],
    ],
)
def test_calibration_can_fail(rates):
    cell = calibration.Cell(np.array(rates), np.full(6, 0.01), None, None)
    case = calibration.made_up("25+25", "continuous")
    assert not calibration.are_within_bounds([case], [[cell, cell]])


def test_a_known_limit_passes_until_it_gets_worse(monkeypatch):
    monkeypatch.setattr(bounds, "KNOWN_LIMITS", {"high": 2.0, "low": 0.5})
    assert bounds.holds("high", 2.1, 1.5)
    assert bounds.holds("low", 0.48, 0.7, is_least=True)
    assert not bounds.holds("high", 2.3, 1.5)
    assert not bounds.holds("low", 0.4, 0.7, is_least=True)
    assert not bounds.holds("other", 1.6, 1.5)
    assert not bounds.holds("high", np.nan, 1.5)


def test_small_tables_passes_and_can_fail(monkeypatch):
    assert small_tables.main(["--quick"]) == 0
    true = reference_laws.auto_pvalues
    monkeypatch.setattr(small_tables, "auto_pvalues", lambda *a: true(*a) / 2.5)
    assert small_tables.main(["--quick"]) == 1


def test_rare_classes_passes_and_can_fail(monkeypatch):
    monkeypatch.setattr(
        rare_classes, "reference_law", cache(reference_laws.reference_law)
    )
    assert rare_classes.main(["--quick"]) == 0
    true = reference_laws.auto_pvalues
    monkeypatch.setattr(rare_classes, "auto_pvalues", lambda *a: true(*a) / 2.5)
    assert rare_classes.main(["--quick"]) == 1


def test_discoveries_passes_and_can_fail(monkeypatch, tmp_path, capsys):
    np.savez(tmp_path / "mine.npz", X=small_table(), y=Y)
    assert discoveries.main(["--quick", str(tmp_path / "mine.npz")]) == 0
    assert "| mine" in capsys.readouterr().out
    true = discoveries.all_pvalues
    monkeypatch.setattr(discoveries, "all_pvalues", lambda *a: np.divide(true(*a), 4))
    assert discoveries.main(["--quick"]) == 1


def test_intervals_pass_and_can_fail(monkeypatch):
    assert intervals.main(["--quick"]) == 0
    monkeypatch.setattr(intervals, "true_covariance", lambda *_: 0.1)
    assert intervals.main(["--quick"]) == 1


@pytest.mark.parametrize(
    "study", [calibration, saddlepoint, layouts, covariates, categories]
)
def test_pvalues_that_are_too_small_fail_each_study(
    study, monkeypatch, tmp_path, capsys
):
    def too_small(*arguments, **options):
        result = gini_jel_test(*arguments, **options)
        return replace(result, pvalue=result.pvalue / 2.5)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(study, "gini_jel_test", too_small)
    assert study.main(["--quick"]) == 1
    assert "Outside the bounds" in capsys.readouterr().out


@pytest.mark.parametrize("study", [covariates, categories])
def test_true_pvalues_pass(study, capsys):
    assert study.main(["--quick"]) == 0
    assert "Outside the bounds" not in capsys.readouterr().out


@pytest.mark.parametrize("study", [layouts, covariates, categories])
def test_the_timings_hold_positive_figures(study, capsys):
    assert study.main(["--quick", "--speed"]) == 0
    table = capsys.readouterr().out.split("| Seconds | Peak MB |")[1].split("\n\n")[0]
    figures = [line.split("|")[-2] for line in table.splitlines()[2:]]
    assert min(map(float, figures)) > 0


def test_van_elteren_in_one_stratum_is_kruskal_wallis():
    X, y = small_table(), (Y == 1) * 1
    expected = stats.kruskal(X[y == 0], X[y == 1], axis=0).pvalue
    assert baselines.van_elteren(X, y, 0 * y) == pytest.approx(expected)


def test_splitting_finds_a_known_rare_rate():
    y, x = np.arange(200) < 100, np.arange(200) % 2

    def upper_tail(X, y):
        return stats.hypergeom.sf(np.arange(101) - 1, 200, 100, 100)[
            X[:, y == 1].sum(1)
        ]

    rng = np.random.default_rng(0)
    rates = [far_rates.rare_rate(rng, x, y * 1, upper_tail, 1e-6) for _ in range(30)]
    assert np.mean(rates) == pytest.approx(stats.hypergeom.sf(67, 200, 100, 100), 0.3)


def test_enumeration_finds_a_known_rate():
    y, x = (np.arange(60) < 9) * 1, np.arange(60) % 3

    def upper_tail(X, y):
        return stats.hypergeom.sf((X[:, y == 1] == 2).sum(axis=1) - 1, 60, 20, 9)

    rate = far_rates.enumerated_rate(x, y, upper_tail, 1e-3)
    assert rate == pytest.approx(stats.hypergeom.sf(7, 60, 20, 9))


def test_saddlepoint(capsys):
    assert saddlepoint.main(["--quick"]) == 0
    assert "| 25+25 | floored |" in capsys.readouterr().out


def test_layouts(tmp_path, capsys):
    np.savez(path := tmp_path / "mine.npz", X=small_table(), y=Y)
    files = [str(path), "--strata", str(path), "--figures", str(tmp_path)]
    assert layouts.main(["--quick", *files]) == 0
    assert "| mine" in capsys.readouterr().out
    assert (tmp_path / "layouts.png").exists()


def test_sweep(tmp_path, capsys):
    assert random_tables.main(["--quick", "--figures", str(tmp_path)]) == 0
    assert "Second fits that simulated again: 0" in capsys.readouterr().out
    assert (tmp_path / "sweep.png").exists()


def test_power(capsys, tmp_path):
    assert classes.main(["--quick", "--figures", str(tmp_path)]) == 0
    assert (tmp_path / "power.png").exists()
    assert "| 50, 50 | N, 2N |" in capsys.readouterr().out


def test_paper_passes_and_can_fail(tmp_path, capsys, monkeypatch):
    arguments = ["--quick", "--figures", str(tmp_path)]
    assert paper.main(arguments) == 0
    assert "| gilgai | 101.61 | 35.33 " in capsys.readouterr().out
    assert {path.name for path in tmp_path.iterdir()} == {"iris.png", "gilgai.png"}
    true = paper.our_pvalues
    monkeypatch.setattr(paper, "our_pvalues", lambda runs: np.divide(true(runs), 4))
    assert paper.main(arguments) == 1


def test_the_papers_runs_get_the_pvalues_that_each_gets_alone():
    rng = np.random.default_rng(0)
    runs = [paper.draw(rng, "lognormal(0, 1)", 20) for _ in range(10)]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "method='paper'|A class needs")
        expected = [
            [gini_jel_test(*run, **options).pvalue for run in runs]
            for options in ({"method": "paper"}, {}, {"weighting": "tails"})
        ]
    assert np.allclose(paper.our_pvalues(runs)[:3], expected, rtol=1e-9, atol=0)


def test_routing_passes_and_can_fail(monkeypatch, capsys):
    assert routing.main(["--quick"]) == 0
    assert "| 90% or more |" in capsys.readouterr().out
    monkeypatch.setattr(
        routing, "limit_tail", lambda *a: reference_laws.limit_tail(*a) / 9
    )
    assert not routing.report_limit(quick=True)


def test_mixed_tables_passes_and_can_fail(monkeypatch, capsys):
    assert mixed_tables.main(["--quick"]) == 0
    assert "| credit_data" in capsys.readouterr().out
    rising = np.broadcast_to(np.linspace(0.7, 0.8, len(mixed_tables.WAYS)), (2, 1, 5))
    monkeypatch.setattr(mixed_tables, "measure", lambda *_: ("", rising))
    assert mixed_tables.main(["--quick"]) == 1


def test_selection_passes_and_can_fail(monkeypatch, tmp_path, capsys):
    np.savez(tmp_path / "mine.npz", X=small_table(), y=Y)
    assert (
        selection.main(
            ["--quick", str(tmp_path / "mine.npz"), "--figures", str(tmp_path)]
        )
        == 0
    )
    assert (tmp_path / "accuracy.png").exists()
    assert "| mine" in capsys.readouterr().out
    monkeypatch.setitem(selection.ORDERS, "Stepwise", lambda *_: np.array([9]))
    monkeypatch.setattr(selection, "report_narrow", lambda _: None)
    assert selection.main(["--quick"]) == 1


@pytest.mark.parametrize("study", [scaling, columns_together])
def test_memory_passes_and_can_fail(study, monkeypatch):
    assert study.main(["--quick"]) == 0
    true = study.peak_megabytes
    monkeypatch.setattr(study, "peak_megabytes", lambda *a, **k: true(*a, **k) + 500)
    assert study.main(["--quick"]) == 1


@pytest.mark.parametrize(("peer_seconds", "status"), [(1e6, 0), (1e-6, 1)])
def test_first_fits_are_judged_by_the_peers_time(
    peer_seconds, status, monkeypatch, tmp_path
):
    np.savez(tmp_path / "mine.npz", X=small_table(), y=Y)
    monkeypatch.setattr(
        first_fit, "mutual_information_seconds", lambda *_: peer_seconds
    )
    assert first_fit.main(["--quick", str(tmp_path / "mine.npz")]) == status


def test_small_cutoffs_pass_and_can_fail(monkeypatch):
    assert small_cutoffs.main(["--quick"]) == 0

    def too_large(*arguments, **options):
        result = gini_jel_test(*arguments, **options)
        return replace(result, pvalue=result.pvalue * 4)

    monkeypatch.setattr(small_cutoffs, "gini_jel_test", too_large)
    assert small_cutoffs.main(["--quick"]) == 1


def test_equivalences_pass(capsys):
    assert equivalences.main(["--quick"]) == 0
    assert "sparse" in capsys.readouterr().out.lower()


@pytest.fixture
def fixed_draws(monkeypatch):
    """These designs are known by their seeds, so no later option may take a draw."""
    options = list(null_designs.OPTIONS)
    for name in options[options.index("pairs") + 1 :]:
        monkeypatch.delitem(null_designs.OPTIONS, name)


def test_rounding_in_pairs_chooses_no_block_of_covariates(fixed_draws):
    assert equivalences.measure(2027, 3475) == ("shuffled", None)


@pytest.mark.parametrize(
    "index",
    [
        pytest.param(1754, id="a group that gaps leave one class"),
        pytest.param(3026, id="a covariate that almost drifts"),
        pytest.param(3769, id="two equal cuts"),
        pytest.param(4519, id="three equal blocks"),
    ],
)
def test_the_model_of_covariates_depends_on_no_name_or_order(index):
    assert equivalences.measure(2027, index)[1] is None


def test_rare_flags_that_pass_by_one_extreme_donor_bring_a_warning(fixed_draws):
    """A fifth of the noise passes. The rare class has four of the 76 donors."""
    found = null_sweep.measure(2029, 718)
    assert "a rare class; columns: rare flags" in null_sweep.name_of(found.design)
    assert "leave little of the target" in found.flag


def test_a_copy_is_found_in_a_small_table_of_churn(fixed_draws):
    """It has 37 customers, in small strata and in time."""
    found = null_sweep.measure(2028, 74)
    assert found.design["origin"] == "a class that ends the rows"
    assert found.design["strata"] == "small"
    assert found.signals["a near copy"] <= 0.05


def test_forecasts_pass_and_can_fail(monkeypatch):
    assert forecasts.main(["--quick"]) == 0
    monkeypatch.setattr(
        forecasts, "gini_jel_test", lambda X, y, **k: gini_jel_test(X * 0, y, **k)
    )
    assert forecasts.main(["--quick"]) == 1


def test_raw_tables_pass_and_can_fail(monkeypatch):
    assert raw_tables.main(["--quick"]) == 0
    monkeypatch.setattr(raw_tables, "LEAK", "another phrase")
    assert raw_tables.main(["--quick"]) == 1


def test_the_exact_rank_test_is_mann_and_whitneys():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(30, 20))
    found = small_cutoffs.exact_rank_test(X, [10, 20], rng, 200_000)
    expected = stats.mannwhitneyu(X[:10], X[10:], method="exact").pvalue
    assert found == pytest.approx(expected, abs=0.005)
