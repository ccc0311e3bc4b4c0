"""Small tables whose results are recorded in `pinned_values.json`.

A change that is meant to move a result records it again, and says why in its commit:

    python tests/pinned_cases.py
"""

import json
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse, stats

from sklearn_gini_jel import (
    GiniJELSelector,
    GiniJELSelectorCV,
    gini_class_effects,
    gini_jel_test,
)

RECORD = Path(__file__).with_name("pinned_values.json")
ROW = np.arange(N := 144)
TARGET_TYPES = "classes", "ordinal", "continuous", "survival"
# The groups, the strata, and whether each group has one value of the target.
LAYOUTS = {
    "plain": (None, None, False),
    "batches": (None, ROW % 3, False),
    "sets": (None, ROW // 4, False),
    "donors": (np.sqrt(5 * ROW).astype(int), None, True),
    "donors in lanes": (ROW // 4, ROW % 3, True),
    "subjects": (ROW // 6, None, False),
    "subjects at visits": (ROW // 6, ROW % 6, False),
}


def table(target_type, layout, has_covariates=False):
    """Columns, the target, and the arguments that describe the rows."""
    rng = np.random.RandomState(0)  # NumPy never changes this stream.
    groups, strata, is_held = LAYOUTS[layout]
    units = groups if is_held else ROW
    covariates, noise = rng.normal(size=(N, 2))[units], rng.normal(size=N)[units]
    latent = noise + 0.5 * covariates[:, 0]
    life, end = np.exp(latent), rng.exponential(3, N)[units]
    y = {
        "classes": np.digitize(latent, [-0.3, 0.6]),
        "ordinal": np.digitize(latent, [-1, 0, 1]),
        "continuous": latent,
        "survival": np.c_[life < end, np.minimum(life, end)],
    }[target_type]
    Z = rng.normal(size=(N, 6)) + np.outer(latent, [0.4, 0.3, 0.5, 0.6, 0.4, 0.7])
    X = np.c_[
        Z[:, 0],
        Z[:, 1].round(),
        np.maximum(Z[:, 2] - 1, 0),
        Z[:, 3] > 1.5,
        np.where(rng.random(N) < 0.2, np.nan, Z[:, 4]),
        np.digitize(Z[:, 5], [-1, 0, 1]),
    ]
    rows = {"groups": groups, "strata": strata}
    return X, y, rows | {"covariates": covariates if has_covariates else None}


def as_frame(X):
    return pd.DataFrame(X).add_prefix("x").astype({"x5": "category"})


def of_test(target_type, layout, has_covariates=False, store=as_frame, **options):
    X, y, rows = table(target_type, layout, has_covariates)
    return _tested(store(X), y, rows, target_type=target_type, **options)


def _tested(X, y, rows, target_type, **options):
    options |= {"target_type": target_type, "nan_policy": "omit", "non_numeric": "test"}
    result = gini_jel_test(X, y, **rows, **options)
    names = ["statistic", "pvalue", "gini_covariance"]
    return {
        n: getattr(result, n) for n in names + ["trend"] * (target_type != "classes")
    }


def of_selector(target_type, layout, has_covariates):
    X, y, rows = table(target_type, layout, has_covariates)
    options = {"ranking": "stepwise", "max_features": 3, "min_effect": 0}
    selector = GiniJELSelector(
        1, non_numeric="test", target_type=target_type, **options
    )
    summary = selector.fit(as_frame(X), y, **rows).summary().sort_index()
    return {name: summary[name] for name in ("gain", "effect_share")}


def of_time(target_type, layout, has_covariates=False, is_staggered=False):
    """With groups, each is a series: all at the same times, or each a little later."""
    X, y, rows = table(target_type, layout, has_covariates)
    time = ROW
    if layout.startswith("subjects"):
        rows["groups"], time = ROW // 36, ROW % 36 + ROW // 36 * 20 * is_staggered
    return _tested(as_frame(X), y, rows | {"time": time}, target_type=target_type)


def of_late_entry(layout, has_covariates):
    X, y, rows = table("survival", layout, has_covariates)
    spans = np.c_[y, y[:, 1] * np.random.RandomState(1).uniform(0, 0.8, N)]
    return _tested(as_frame(X), spans, rows, target_type="survival")


def of_columns_together(target_type, **options):
    X, y, _ = table(target_type, "plain")
    side = np.random.RandomState(1).normal(size=N)
    X = as_frame(X).assign(side=side, product=side * X[:, 0], copy=X[:, 0] + side / 4)
    selector = GiniJELSelector(non_numeric="test", target_type=target_type, **options)
    selector.fit(X, y)
    return {
        "pvalue": selector.pvalues_,
        "rank": selector.ranking_,
        "kept": selector.get_support() * 1.0,
    }


def of_class_effects(layout, has_covariates):
    X, y, rows = table("classes", layout, has_covariates)
    found = gini_class_effects(X[:, :3], y, **rows, test=True, confidence_level=0.9)
    return dict(found.items())


def of_folds(target_type):
    X, y, _ = table(target_type, "plain")
    selector = GiniJELSelector(1, ranking="stepwise", target_type=target_type)
    scoring = None if target_type == "classes" else "r2"
    fitted = GiniJELSelectorCV(selector=selector, scoring=scoring).fit(X, y)
    return {"score": fitted.cv_results_["mean_test_score"], "rank": fitted.ranking_}


def _cases():
    variants = {
        "default": {},
        "covariates": {"has_covariates": True},
        "sparse, tails": {
            "store": lambda X: sparse.csc_array(X[:, :4]),
            "weighting": "tails",
        },
    }
    for kind in TARGET_TYPES:
        for layout in LAYOUTS:
            for name, options in variants.items():
                yield (
                    f"{kind}, {layout}, {name}",
                    partial(of_test, kind, layout, **options),
                )
        for layout in "plain", "batches", "subjects":
            drawn = partial(of_test, kind, layout, method=stats.PermutationMethod(199))
            yield f"{kind}, {layout}, resampled", drawn
        for case in ("plain", False), ("batches", True), ("subjects", False):
            yield f"{kind}, {case[0]}, selector", partial(of_selector, kind, *case)
        for layout in LAYOUTS:
            yield f"{kind}, {layout}, time", partial(of_time, kind, layout)
        for layout in "plain", "subjects":
            yield (
                f"{kind}, {layout}, time, covariates",
                partial(of_time, kind, layout, True),
            )
        yield (
            f"{kind}, staggered",
            partial(of_time, kind, "subjects", is_staggered=True),
        )
        together = {"interactions": True, "max_correlation": 0.8, "given": ["x0"]}
        for name, value in together.items():
            yield f"{kind}, {name}", partial(of_columns_together, kind, **{name: value})
    for layout in "plain", "sets", "subjects":
        yield f"late entry, {layout}", partial(of_late_entry, layout, False)
        yield f"late entry, {layout}, covariates", partial(of_late_entry, layout, True)
    for method in "saddlepoint", "asymptotic":
        yield f"classes, {method}", partial(of_test, "classes", "plain", method=method)
    for case in ("plain", False), ("batches", True), ("subjects at visits", False):
        yield f"class effects, {case[0]}", partial(of_class_effects, *case)
    for kind in "classes", "continuous":
        yield f"{kind}, folds", partial(of_folds, kind)


CASES = dict(_cases())


def figures(name):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* rows lie in strata that have one")
        found = CASES[name]()
    return {key: [float(f"{v:.9g}") for v in found[key]] for key in found}


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(figures(name))}" for name in CASES]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
