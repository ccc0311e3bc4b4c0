"""Compare `GiniJELSelectorCV` with `RFECV` in nested cross-validation.

Both get a ridge classifier and balanced accuracy, on the data sets of `selection.py`.
The exit status is 1 if our mean accuracy is over 0.01 behind, or if noise scores over
three standard errors above chance. Times are of the processor, on one thread, and do
not affect the status.
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from sklearn.feature_selection import RFECV
from sklearn.linear_model import RidgeClassifier
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from examples.studies.power.selection import LEAST_CLASS, data_sets
from examples.studies.support.common import parser_with_files, print_table, run_all
from examples.studies.support.timing import figure, forget_nulls
from sklearn_gini_jel import GiniJELSelector, GiniJELSelectorCV

MODEL, SCORING = RidgeClassifier(class_weight="balanced"), "balanced_accuracy"
TOLERANCE, MOST_LOSS, N_NOISE = 0.01, 0.01, 40
GRID = [1, 2, 3, 5, 8, 11, 17, 26, 38, 58]


def timed(fit: Callable, *data: np.ndarray) -> tuple:
    forget_nulls()
    start = time.process_time()
    return fit(*data), time.process_time() - start


def nested(name: str, X: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(Accuracy, columns) x (ours, with a tolerance, RFECV), and two ratios of time."""
    y = np.unique(y, return_inverse=True)[1]
    used = np.bincount(y)[y] >= 2 * LEAST_CLASS
    X, y, found = X[used] * 1.0, y[used], []
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of tiny classes and collinear columns.
        GiniJELSelectorCV(counts=[2]).fit(X[:, :20], y)  # Loads the compiled code.
        for train, test in StratifiedKFold(3, shuffle=True, random_state=0).split(X, y):
            Z = StandardScaler().fit(X[train]).transform(X)
            data = Z[train], y[train]
            ours, own_time = timed(GiniJELSelectorCV(MODEL, scoring=SCORING).fit, *data)
            peer, peer_time = timed(RFECV(MODEL, step=0.05, scoring=SCORING).fit, *data)
            counts, means = map(ours.cv_results_.get, ("n_features", "mean_test_score"))
            fewest = counts[np.argmax(means >= means.max() - TOLERANCE)]
            masks = ours.get_support(), ours.ranking_ <= fewest, peer.get_support()
            models = (
                MODEL.fit(data[0][:, m], data[1]).predict(Z[test][:, m]) for m in masks
            )
            scores = list(map(partial(balanced_accuracy_score, y[test]), models))
            found.append([*scores, *map(np.sum, masks), own_time / peer_time])
        steps = make_pipeline(GiniJELSelector(1, ranking="stepwise"), MODEL)
        grid = [count for count in GRID if count <= X.shape[1]]
        search = GridSearchCV(
            steps, {"ginijelselector__max_features": grid}, scoring=SCORING
        )
        ours = GiniJELSelectorCV(MODEL, counts=grid, scoring=SCORING)
        own_time = timed(ours.fit, *data)[1]
        return np.append(np.mean(found, axis=0), own_time / timed(search.fit, *data)[1])


def noise_score(seed: int, has_donors: bool) -> float:
    """The mean over the counts."""
    rng, donors = np.random.default_rng(seed), np.arange(120) // 5
    X = rng.normal(size=(120, 300)) + has_donors * rng.normal(size=(24, 300))[donors]
    selector = GiniJELSelectorCV().fit(
        X, donors % 2, groups=donors if has_donors else None
    )
    return selector.cv_results_["mean_test_score"].mean()


def main(arguments: list[str] | None = None) -> int:
    options = parser_with_files(__doc__).parse_args(arguments)
    quick, sets = options.quick, list(data_sets(options.files, options.quick))
    found = np.array(run_all(nested, sets, "Data sets", quick))
    middle = np.append(found[:, :3].mean(axis=0), np.median(found[:, 3:], axis=0))
    names = [*(each[0] for each in sets), "Mean accuracy; other medians"]
    lines = (
        [name, *line[:3].round(3), *map(figure, line[3:])]
        for name, line in zip(names, [*found, middle], strict=True)
    )
    ways = "ours", f"tolerance={TOLERANCE}", "RFECV"
    header = [f"{what}, {way}" for what in ("Accuracy", "Columns") for way in ways]
    header += ["Time over RFECV's", "Over GridSearchCV's"]
    print_table("Balanced accuracy in three outer folds", ["Data", *header], lines)

    verdicts, lines = [middle[0] >= middle[2] - MOST_LOSS], []
    for has_donors in False, True:
        cases = [(seed, has_donors) for seed in range(4 if quick else N_NOISE)]
        scores = run_all(noise_score, cases, "Noise", quick)
        mean, error = np.mean(scores), np.std(scores, ddof=1) / np.sqrt(len(scores))
        lines.append(
            ["donors" if has_donors else "independent", f"{mean:.3f} ± {error:.3f}"]
        )
        verdicts.append(mean <= 0.5 + 3 * error)
    print_table("On noise", ["Rows", "Cross-validated balanced accuracy"], lines)
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())
