"""Measure how often the 95% interval of a class's AUC covers its true value.

The true value is the mean estimate over all of a cell's samples. The exit status is 1
if a cell covers under 0.92, or if an AUC's side of 1/2 goes against a clearly
significant coefficient of an adjusted logistic regression.
"""

import itertools
import sys

import numpy as np
import statsmodels.api as sm
from scipy import special

from examples.studies.support.bounds import holds
from examples.studies.support.common import parser, print_table, run_all
from sklearn_gini_jel import gini_class_effects

N_SAMPLES, N_COLUMNS, LEAST_COVERAGE = 40, 100, 0.92
LAYOUTS = "none", "strata", "pairs", "20 donors", "20 subjects", "covariates"
LAYOUTS += ("30 donors, covariates",)
COLUMNS = "normal", "narrow cases", "three levels", "rare ones"
CELLS = list(itertools.product(LAYOUTS, [0.5, 0.1], COLUMNS, [0.0, 0.7, 2.0]))
CELLS = [
    cell
    for cell in CELLS
    if cell[1] == 0.5 or cell[0] in ("none", "strata", "covariates")
]


def sample(
    rng: np.random.Generator, layout: str, share: float, column: str, shift: float
) -> tuple[np.ndarray, np.ndarray, dict]:
    """The smaller class has 20 rows or more."""
    n_rows = 40 if share == 0.5 and layout in ("none", "pairs") else 200
    n_rows = 240 if layout.startswith("30") else n_rows
    rows, z = np.arange(n_rows), rng.normal(size=n_rows)
    y, options = rows % round(1 / share) == 0, {}
    noise, background = rng.normal(size=(n_rows, N_COLUMNS)), 0.0
    if "covariates" in layout:
        options["covariates"] = z
    if layout in ("strata", "pairs") or layout[0].isdigit():
        codes = rows // {"strata": 40, "pairs": 2}.get(
            layout, 8 if n_rows > 200 else 10
        )
        background = 0.7 * rng.normal(size=(codes[-1] + 1, N_COLUMNS))[codes]
        options["groups" if layout[0].isdigit() else "strata"] = codes
        if "donors" in layout:
            y, z[:] = codes % 2 == 0, z[codes]
        if layout == "strata":  # The same strata in every sample.
            background = 0.5 * (codes[:, np.newaxis] - 2)
    if "covariates" in layout:
        z += 0.8 * y
        background = background + 0.7 * z[:, np.newaxis]
    cases = y[:, np.newaxis]
    X = (
        background
        + shift * cases
        + noise * (1 - 0.7 * cases * (column == "narrow cases"))
    )
    cuts = {"three levels": [-0.3, 1.0], "rare ones": [2.0]}.get(column)
    return X if cuts is None else np.digitize(X, cuts), y, options


def coverage(index: int, n_samples: int) -> list[float]:
    """Its standard error over the samples, and the true AUC."""
    rng, found = np.random.default_rng([1, index]), []
    for _ in range(n_samples):
        X, y, options = sample(rng, *CELLS[index])
        table = gini_class_effects(X, y, confidence_level=0.95, **options)
        found.append(table.xs(True, level="class")[["auc_low", "auc", "auc_high"]])
    low, auc, high = np.transpose(found, (2, 0, 1))
    covered = ((low <= auc.mean()) & (auc.mean() <= high)).mean(axis=1)
    return [covered.mean(), covered.std(ddof=1) / np.sqrt(n_samples), auc.mean()]


def sides(seed: int) -> tuple[int, int]:
    """How many coefficients are clearly significant, and how many AUCs go against."""
    rng = np.random.default_rng([2, seed])
    n_rows = round(300 * 30 ** rng.random())
    z = rng.normal(size=n_rows)
    y = rng.random(n_rows) < special.expit(
        rng.uniform(0.5, 2) * z - rng.uniform(0, 1.5)
    )
    X = np.outer(z, rng.uniform(-1, 1, 20)) + np.outer(y, rng.uniform(-0.6, 0.6, 20))
    X += rng.normal(size=X.shape)
    X[:, 10:] = X[:, 10:] > np.quantile(X[:, 10:], rng.uniform(0.5, 0.95), axis=0)
    aucs = gini_class_effects(X, y, covariates=z).xs(True, level="class").auc.to_numpy()
    fits = (
        sm.GLM(y, np.c_[x, z, 0 * z + 1], sm.families.Binomial()).fit() for x in X.T
    )
    ratios = np.array([fit.tvalues[0] for fit in fits])
    is_clear = np.abs(ratios) > 3.3
    return is_clear.sum(), np.sum(is_clear & (ratios * (aucs - 0.5) <= 0))


def main(arguments: list[str] | None = None) -> int:
    quick = parser(__doc__).parse_args(arguments).quick
    indices = [1] if quick else range(len(CELLS))
    found = run_all(
        coverage, [(i, 10 if quick else N_SAMPLES) for i in indices], "Cells", quick
    )
    names = ["{}, {:.0%} cases, {}, shift {}".format(*CELLS[i]) for i in indices]
    lines = (
        [n, f"{c[2]:.2f}", "{:.3f} ± {:.3f}".format(*c)]
        for n, c in zip(names, found, strict=True)
    )
    print_table("Coverage of 95% intervals", ["Cell", "AUC", "Coverage"], lines)
    verdicts = [
        holds(n, c[0], LEAST_COVERAGE, True) for n, c in zip(names, found, strict=True)
    ]
    counts = run_all(
        sides, [(seed,) for seed in range(1 if quick else 100)], "Sides", quick
    )
    n_clear, n_against = np.sum(counts, axis=0)
    print(f"\nAUCs that go against a clear coefficient: {n_against} of {n_clear}")
    return int(not all(verdicts) or n_against > 0)


if __name__ == "__main__":
    sys.exit(main())
