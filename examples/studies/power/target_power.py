"""Compare the power for numbers and survival times with that of other tests.

The exit status is 1 if the mean over the shapes is under distance correlation's, if a
line is over 0.07 behind Spearman's test, or if proportional hazards are over 0.1
behind Cox's score test. A quick run has too few draws for those margins, and asks
only for a mean power of 0.5. `--speed` times the test instead.
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from os import environ

import numpy as np
from scipy import sparse, stats
from sklearn.feature_selection import f_regression, mutual_info_regression

from examples.studies.support.bounds import holds
from examples.studies.support.common import (
    WEIGHTINGS,
    parser,
    print_table,
    run_all,
    with_speed,
)
from examples.studies.support.target_data import (
    Rng,
    censored,
    cox_score_pvalues,
    kind_of,
)
from examples.studies.support.timing import (
    bench,
    figure,
    first_fit,
    peak_megabytes,
    scaled_seconds,
    seconds,
)
from sklearn_gini_jel import gini_jel_test

N_DRAWS, N_NULL = 1_000, 2_000
# The target, from a normal column and normal noise.
SHAPES: dict[str, Callable[[Rng, np.ndarray, np.ndarray], np.ndarray]] = {
    "line": lambda rng, x, e: 0.3 * x + e,
    "heavy tails": lambda rng, x, e: 0.55 * x + rng.standard_cauchy(len(x)),
    "U": lambda rng, x, e: 0.42 * x**2 + e,
    "wave": lambda rng, x, e: 0.9 * np.sin(3 * x) + e,
    "funnel": lambda rng, x, e: np.exp(0.45 * x) * e,
    "step": lambda rng, x, e: 0.8 * (x > 0.7) + e,
    "counts": lambda rng, x, e: rng.poisson(np.exp(0.3 * x)),
    "five grades": lambda rng, x, e: np.digitize(0.3 * x + e, [-1.3, -0.5, 0.5, 1.3]),
}
HAZARDS = "proportional", "U", "crossing"


def distance_correlation(x: np.ndarray, y: np.ndarray) -> float:
    import dcor  # Importing it compiles for a long time.

    return dcor.distance_correlation(x, y * 1.0, method="naive")


def chatterjee(x: np.ndarray, y: np.ndarray) -> float:
    y = y[np.argsort(x)]
    below, above = stats.rankdata(y, "max"), stats.rankdata(-y, "max")
    return 1 - len(y) * np.abs(np.diff(below)).sum() / (2 * above @ (len(y) - above))


STATISTICS = {
    "dcor": distance_correlation,
    "mutual information": lambda x, y: mutual_info_regression(
        x[:, np.newaxis], y, random_state=0
    )[0],
    "Chatterjee": chatterjee,
}


def our_pvalues(x: np.ndarray, y: np.ndarray) -> list[float]:
    test = partial(gini_jel_test, x, y, target_type=kind_of(y))
    return [test(weighting=each).pvalue for each in WEIGHTINGS]


def shape_power(index: int, shape: str, n_draws: int, n_null: int) -> np.ndarray:
    """A statistic with no p-value is judged by its values on shuffled samples."""
    rng, passed, found, null = np.random.default_rng([1, index]), [], [], []
    for draw in range(n_null):
        x, e = rng.normal(size=(2, 100))
        y = SHAPES[shape](rng, x, e)
        null.append([each(rng.permutation(x), y) for each in STATISTICS.values()])
        if draw < n_draws:
            peers = stats.spearmanr(x, y)[1], f_regression(x[:, np.newaxis], y)[1][0]
            passed.append(np.array([*our_pvalues(x, y), *peers]) <= 0.05)
            found.append([each(x, y) for each in STATISTICS.values()])
    return np.c_[passed, found > np.quantile(null, 0.95, axis=0)].mean(axis=0)


def hazard_power(index: int, shape: str, n_draws: int) -> np.ndarray:
    rng, passed = np.random.default_rng([2, index]), []
    for _ in range(n_draws):
        x = rng.normal(size=200)
        y = censored(rng, np.exp(0.25 * (x**2 - 1 if shape == "U" else x)), 0.7)
        if shape == "crossing":
            times = rng.exponential(size=200) ** np.exp(0.25 * x)
            ends = rng.exponential(3, 200)
            y = np.c_[times <= ends, np.minimum(times, ends)]
        peer = cox_score_pvalues(x[:, np.newaxis], y)[0]
        passed.append(np.array([*our_pvalues(x, y), peer]) <= 0.05)
    return np.mean(passed, axis=0)


def first_process(target: str) -> float:
    """Seconds for a fit in a new process, with no compiled code to load."""
    program = (
        "import numpy as np; from sklearn_gini_jel import GiniJELSelector as S; "
        "X = np.random.default_rng(0).normal(size=(200, 50)); n = np.arange(200); "
    )
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", program + target]
        own = environ | {"NUMBA_CACHE_DIR": folder}
        return seconds(lambda: subprocess.run(command, env=own, check=True))


def report_speed(quick: bool) -> None:
    rng, lines, scale = np.random.default_rng(0), [], 10 if quick else 1
    sizes = [(2_000, 4_000), (2_000, 400), (20_000, 400), (100_000, 2_000)]
    with bench():
        for n_rows, width in np.array(sizes) // scale:
            is_sparse = bool(width == 2_000 // scale)
            X = (
                sparse.random(n_rows, width, 0.001, "csc", random_state=rng)
                if is_sparse
                else rng.normal(size=(n_rows, width))
            )
            number = rng.normal(size=n_rows)
            peers = [np.nan, np.nan]
            if not is_sparse:
                peers[0] = seconds(partial(stats.rankdata, X, axis=0), 2)
                peers[1] = scaled_seconds(mutual_info_regression, X, number)
            for y in number, censored(rng, np.ones(n_rows), 0.6):
                kind = {"target_type": kind_of(y)}
                peak, own = peak_megabytes(X, y, **kind), first_fit(X, y, **kind)
                name = f"{n_rows:,} x {width:,}{', sparse' * is_sparse}, {kind_of(y)}"
                lines.append([name, *map(figure, [own, peak, *np.divide(own, peers)])])
    header = ["Table", "Seconds", "Peak MB", "Over rankdata", "Over mutual information"]
    print_table("First fit, one thread", header, lines)
    if not quick:
        fits = (
            "S().fit(X, n // 4 % 2, groups=n // 4)",
            "S(target_type='continuous').fit(X, n)",
        )
        lines = [[each, figure(first_process(each))] for each in fits]
        print_table("A first process", ["Fit", "Seconds"], lines)


def main(arguments: list[str] | None = None) -> int:
    options = with_speed(parser(__doc__)).parse_args(arguments)
    if options.speed:
        report_speed(options.quick)
        return 0
    quick, n_draws = options.quick, 20 if options.quick else N_DRAWS
    cases = [(*each, n_draws, 20 if quick else N_NULL) for each in enumerate(SHAPES)]
    shapes = np.array(run_all(shape_power, cases, "Shapes", quick))
    tests, error = (
        [*WEIGHTINGS, "Spearman", "f_regression", *STATISTICS],
        0.5 / n_draws**0.5,
    )
    table = np.vstack([shapes, mean := shapes.mean(axis=0)]).round(3)
    lines = ([name, *line] for name, line in zip([*SHAPES, "mean"], table, strict=True))
    title = f"Power at 0.05, with a standard error of at most {error:.3f}"
    print_table(f"{title}: 100 rows", ["Shape", *tests], lines)
    cases = [(*each, n_draws) for each in enumerate(HAZARDS)]
    hazards = np.array(run_all(hazard_power, cases, "Hazards", quick))
    lines = ([name, *line] for name, line in zip(HAZARDS, hazards, strict=True))
    print_table(f"{title}: 200 rows", ["Hazards", *WEIGHTINGS, "Cox"], lines)
    if quick:
        return int(not holds("the mean power", mean[0], 0.5, is_least=True))
    verdicts = [
        holds("mean power, behind dcor", mean[tests.index("dcor")] - mean[0], 0.0),
        holds("a line, behind Spearman", shapes[0, 2] - shapes[0, 0], 0.07),
        holds("proportional hazards, behind Cox", hazards[0, 2] - hazards[0, 0], 0.1),
    ]
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())
