"""The studies of confounding, targets, the count and the AUC run, and can fail."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats
from sklearn.datasets import load_iris
from sklearn.dummy import DummyClassifier
from statsmodels.duration.hazard_regression import PHReg

from examples.studies.level import (
    auc_intervals,
    covariate_sweep,
    far_tail,
    null_sweep,
    pairs,
    rows_in_time,
    targets,
)
from examples.studies.power import (
    cross_validation,
    interactions,
    no_selection,
    target_power,
    target_selection,
)
from examples.studies.support import target_data
from sklearn_gini_jel import GiniJELSelector, GiniJELSelectorCV, gini_jel_test

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("study", [covariate_sweep, targets])
@pytest.mark.parametrize(("factor", "status"), [(1.0, 0), (0.4, 1)])
def test_only_true_pvalues_pass(study, factor, status, monkeypatch, capsys):
    def scaled(*arguments, **options):
        result = gini_jel_test(*arguments, **options)
        return replace(result, pvalue=result.pvalue * factor)

    monkeypatch.setattr(study, "gini_jel_test", scaled)
    assert study.main(["--quick"]) == status
    assert ("Outside the bounds" in capsys.readouterr().out) == bool(status)


def test_every_arrangement_of_a_small_design_holds_the_level(monkeypatch):
    monkeypatch.setattr(targets, "ENUMERATED", [(30, "normal", [1] * 4)])
    rates = targets.enumerated_cell(0)[0, 0]
    assert rates[0] > 0.8
    assert (rates <= [1.25, 1.4, 1.6, 3]).all()


def test_the_cox_score_test_is_statsmodels():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 1))
    y = target_data.censored(rng, np.exp(0.3 * X[:, 0]), 0.7).round(1)
    model, zero = PHReg(y[:, 1], X, y[:, 0]), np.zeros(1)
    expected = stats.chi2.sf(model.score(zero) ** 2 / -model.hessian(zero)[0], 1)
    assert target_data.cox_score_pvalues(X, y) == pytest.approx(expected)


def test_the_power_study_fails_a_test_with_no_power(monkeypatch, capsys):
    monkeypatch.setattr(target_power, "STATISTICS", {"dcor": target_power.chatterjee})
    assert target_power.main(["--quick"]) == 0
    assert target_power.main(["--quick", "--speed"]) == 0
    monkeypatch.setattr(target_power, "our_pvalues", lambda *_: [1.0, 1.0])
    assert target_power.main(["--quick"]) == 1
    assert "Outside the bounds: the mean power" in capsys.readouterr().out


def test_the_selection_study_fails_a_blind_choice(monkeypatch):
    assert target_selection.main(["--quick"]) == 0
    monkeypatch.setattr(target_selection, "by_us", lambda _: lambda X, y: np.arange(3))
    assert target_selection.main(["--quick"]) == 1


def test_auc_intervals_pass_and_can_fail(monkeypatch):
    assert auc_intervals.main(["--quick"]) == 0
    true = auc_intervals.gini_class_effects

    def narrow(*arguments, **options):
        return true(*arguments, **options | {"confidence_level": 0.8})

    monkeypatch.setattr(auc_intervals, "gini_class_effects", narrow)
    assert auc_intervals.main(["--quick"]) == 1


def test_cross_validation_passes_and_can_fail(monkeypatch):
    iris = [("iris", *load_iris(return_X_y=True))]
    monkeypatch.setattr(cross_validation, "data_sets", lambda *_: iris)
    with monkeypatch.context() as patch:
        patch.setattr(
            cross_validation, "noise_score", cache(cross_validation.noise_score)
        )
        assert cross_validation.main(["--quick"]) == 0
        patch.setattr(cross_validation, "nested", lambda *_: np.arange(8.0))
        assert cross_validation.main(["--quick"]) == 1

    class Leaky(GiniJELSelectorCV):
        """Chooses columns on all rows before it splits them."""

        def fit(self, X, y, **of_rows):
            best = GiniJELSelector(1, max_features=10).fit_transform(X, y)
            return super().fit(best, y, **of_rows)

    monkeypatch.setattr(cross_validation, "nested", lambda *_: np.ones(8))
    monkeypatch.setattr(cross_validation, "GiniJELSelectorCV", Leaky)
    assert cross_validation.main(["--quick"]) == 1


def test_a_short_run_of_the_sweep_passes():
    assert null_sweep.main(["--quick"]) == 0


@pytest.mark.parametrize("study", [null_sweep, rows_in_time, pairs, far_tail])
def test_the_studies_of_pvalues_pass_and_can_fail(study, monkeypatch, capsys):
    monkeypatch.setattr(null_sweep, "N_QUICK", 2)
    assert study.main(["--quick"]) == 0
    name = {null_sweep: "pvalues_of", far_tail: "gini_jel_test"}.get(study, "pvalues")
    true = getattr(study, name)

    def too_small(*arguments, **options):
        found = true(*arguments, **options)
        if study is far_tail:
            return replace(found, pvalue=found.pvalue / 100)
        return np.divide(found, 6)

    monkeypatch.setattr(study, name, too_small)
    assert study.main(["--quick"]) == 1
    assert "Outside the bounds" in capsys.readouterr().out


def test_the_study_of_interactions_fails_without_them(monkeypatch):
    assert interactions.main(["--quick"]) == 0
    true = interactions.ours
    monkeypatch.setattr(interactions, "ours", lambda X, y, _: true(X, y, False))
    assert interactions.main(["--quick"]) == 1


def test_the_baselines_fail_with_a_model_that_learns_nothing(monkeypatch):
    assert no_selection.main(["--quick"]) == 0
    monkeypatch.setattr(no_selection, "MODEL", DummyClassifier())
    assert no_selection.main(["--quick"]) == 1
