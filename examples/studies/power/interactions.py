"""Compare `interactions=True` with Boruta and with LightGBM's gain.

The exit status is 1 unless we find 7.5 of the 8 columns of `make_classification` on
average, QDA gains 0.025 there, and Boruta takes 20 times as long in the median table.
The comparison needs `pip install boruta lightgbm`; a quick run leaves it out.
"""

import sys
import time
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import stats
from sklearn import ensemble
from sklearn.datasets import make_classification, make_friedman1
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.metrics import balanced_accuracy_score, r2_score
from threadpoolctl import threadpool_limits

from examples.studies.power.selection import data_sets
from examples.studies.support.bounds import holds
from examples.studies.support.common import parser_with_files, print_table, run_all
from examples.studies.support.timing import forget_nulls
from sklearn_gini_jel import GiniJELSelector

N_TABLES, N_TRAIN, MOST_REAL, N_NOISE = 100, 500, 100, 100


class Table(NamedTuple):
    name: str
    X: np.ndarray  # The first `n_real` columns are real, and the others are noise.
    y: np.ndarray
    n_real: int

    @property
    def is_number(self) -> bool:
        return self.y.dtype.kind == "f"


def classification(seed: int) -> Table:
    X, y = make_classification(
        2_500, 100, n_informative=8, n_redundant=0, shuffle=False, random_state=seed
    )
    order = np.random.default_rng(seed).permutation(len(y))
    return Table("make_classification", X[order], y[order], 8)


def ours(X: np.ndarray, y: np.ndarray, interactions: bool = True) -> np.ndarray:
    kind = "continuous" if y.dtype.kind == "f" else "classes"
    selector = GiniJELSelector(correction="fdr_bh", interactions=interactions)
    return selector.set_params(target_type=kind).fit(X, y).get_support()


def boruta(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Half its default rounds, and a tenth of its trees, so its time is understated."""
    from boruta import BorutaPy

    forest = ensemble.RandomForestClassifier(max_depth=5, class_weight="balanced")
    if y.dtype.kind == "f":
        forest = ensemble.RandomForestRegressor(max_depth=5, max_features=0.3)
    return BorutaPy(forest, 100, max_iter=50, random_state=0).fit(X, y).support_


def lightgbm(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The columns whose gain is over the mean, as `SelectFromModel` would keep."""
    from lightgbm import LGBMClassifier, LGBMRegressor

    kind = LGBMRegressor if y.dtype.kind == "f" else LGBMClassifier
    model = kind(importance_type="gain", n_jobs=1, verbose=-1).fit(X, y)
    return model.feature_importances_ > model.feature_importances_.mean()


CHOOSERS = {
    "No selection": lambda X, y: np.ones(X.shape[1], bool),
    "Alone": lambda X, y: ours(X, y, interactions=False),
    "With pairs": ours,
    "Boruta": boruta,
    "LightGBM": lightgbm,
}


def with_qda(seed: int) -> list[float]:
    """Columns found, noise kept and accuracy: alone, and then with pairs."""
    (_, X, y, _), found = classification(seed), []
    for interactions in False, True:
        kept = ours(X[:N_TRAIN], y[:N_TRAIN], interactions)
        model = QuadraticDiscriminantAnalysis().fit(X[:N_TRAIN, kept], y[:N_TRAIN])
        accuracy = model.score(X[N_TRAIN:, kept], y[N_TRAIN:])
        found += [kept[:8].sum(), kept[8:].sum(), accuracy]
    return found


def tables(files: list) -> Iterator[Table]:
    """A real table gets shuffled copies of its columns as noise."""
    rng = np.random.default_rng(0)
    yield classification(0)
    X = rng.normal(size=(2_500, 1_002))
    yield Table("Exclusive or", X, X[:, 0] * X[:, 1] > 0, 2)
    yield Table("Exclusive or of three", X[:, :30], X[:, :3].prod(axis=1) > 0, 3)
    yield Table("Friedman 1", *make_friedman1(2_500, 100, noise=1, random_state=0), 5)
    for name, X, y in data_sets(files, quick=False):
        if len(np.unique(y)) <= 10:
            rows = rng.permutation(len(y))[:2_500]
            X = X[rows][:, rng.permutation(X.shape[1])[:MOST_REAL]] * 1.0
            noise = rng.permuted(X[:, rng.integers(X.shape[1], size=N_NOISE)], axis=0)
            codes = np.unique(y[rows], return_inverse=True)[1]
            yield Table(name, np.c_[X, noise], codes, X.shape[1])


def compared(table: Table) -> np.ndarray:
    """Choosers x (real columns, noise, a boosted model's score, seconds)."""
    (_, X, y, n_real), found = table, []
    train, test = np.split(np.arange(len(y)), [min(N_TRAIN, 2 * len(y) // 3)])
    model, score = ensemble.HistGradientBoostingClassifier(), balanced_accuracy_score
    if table.is_number:
        model, score = ensemble.HistGradientBoostingRegressor(), r2_score
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of tiny classes, and from the peers.
        ours(X[train], y[train])  # Loads the compiled code.
        for choose in CHOOSERS.values():
            forget_nulls()
            start = time.process_time()
            kept = choose(X[train], y[train])
            seconds = time.process_time() - start
            Z = X[:, kept] if kept.any() else 0 * X[:, :1]
            result = score(y[test], model.fit(Z[train], y[train]).predict(Z[test]))
            found.append([kept[:n_real].sum(), kept[n_real:].sum(), result, seconds])
    return np.array(found)


def main(arguments: list[str] | None = None) -> int:
    options = parser_with_files(__doc__).parse_args(arguments)
    cases = [(seed,) for seed in range(20 if options.quick else N_TABLES)]
    found = np.array(run_all(with_qda, cases, "QDA", options.quick))
    means = found.mean(axis=0)
    cells = list(map("{:.3f} ± {:.3f}".format, means, stats.sem(found)))
    print_table(
        "make_classification, 500 x 100",
        ["Test", "Found, of 8", "Noise kept", "QDA's accuracy"],
        [["Alone", *cells[:3]], ["With pairs", *cells[3:]]],
    )
    verdicts = [
        holds("columns found", means[3], 7.5, is_least=True),
        holds("QDA's gain", means[5] - means[2], 0.025, is_least=True),
    ]
    if not options.quick:
        cases = [(table,) for table in tables(options.files)]
        found = np.array(run_all(compared, cases, "Peers", False))
        cell = "{:.0f} + {:.0f}; {:.3f}; {:.2g} s".format
        lines = (
            [table.name, *(cell(*line) for line in each)]
            for (table,), each in zip(cases, found, strict=True)
        )
        title = "Real + noise columns kept; score on one split; time"
        print_table(title, ["Table", *CHOOSERS], lines)
        ratios = found[:, 3, 3] / found[:, 2, 3]
        print(f"\nBoruta's time over ours: {np.sort(ratios).round()}")
        verdicts.append(holds("Boruta's time", np.median(ratios), 20, is_least=True))
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())
