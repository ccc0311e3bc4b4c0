"""Measure the default's p-values under 0.001, where the saddlepoint test gives them.

The exit status is 1 unless the rate against exact laws is at most 3 alpha from 1e-4 to
1e-12, and the default keeps within 5% as many real columns as the saddlepoint test at
1e-10 and 1e-20.
"""

import itertools
import sys
import warnings

import numpy as np
from scipy import stats
from sklearn.datasets import load_wine

from examples.studies.support.bounds import holds
from examples.studies.support.common import (
    labels_of,
    load_npz,
    parser_with_files,
    print_table,
    run_all,
)
from sklearn_gini_jel import DependentRowsWarning, gini_jel_test

ALPHAS, CUTOFFS = np.array([1e-4, 1e-6, 1e-8, 1e-10, 1e-12]), [1e-10, 1e-20]


def exact_rates(seed: int) -> tuple[str, np.ndarray]:
    """For two classes and two to four levels, from every table with those margins."""
    rng = np.random.default_rng([8, seed])
    n_levels = rng.integers(2, 5)
    smaller = int(rng.integers(10, [0, 0, 300, 70, 28][n_levels]))
    sizes = [smaller, round(smaller * rng.choice([1, 2, 5, 20])) + 20]
    levels = 1 + rng.multinomial(sum(sizes) - n_levels, rng.dirichlet([1.5] * n_levels))
    ways = np.array(
        list(itertools.product(*(range(min(m, smaller) + 1) for m in levels[1:])))
    )
    tables = np.column_stack([smaller - ways.sum(axis=1), ways])
    tables = tables[(tables[:, 0] >= 0) & (tables[:, 0] <= levels[0])]
    chances = stats.multivariate_hypergeom.pmf(tables, levels, smaller)
    values = np.tile(np.arange(n_levels), 2)
    X = np.transpose([np.repeat(values, np.append(t, levels - t)) for t in tables])
    pvalues = gini_jel_test(X, labels_of(sizes)).pvalue
    return f"{sizes}, levels {levels}", chances @ (
        pvalues[:, np.newaxis] <= ALPHAS
    ) / ALPHAS


def main(arguments: list[str] | None = None) -> int:
    options = parser_with_files(__doc__).parse_args(arguments)
    cases = [(seed,) for seed in range(3 if options.quick else 60)]
    names, rates = zip(
        *run_all(exact_rates, cases, "Exact laws", options.quick), strict=True
    )
    lines = ([name, *each.round(2)] for name, each in zip(names, rates, strict=True))
    print_table("Exact rate over alpha", ["Design", *map(str, ALPHAS)], lines)
    print(f"\nThe highest rate is {np.max(rates):.2f} alpha.")
    highest = zip(ALPHAS, np.max(rates, axis=0), strict=True)
    verdicts, kept = [holds(f"the highest rate at {a:g}", r, 3) for a, r in highest], []

    tables = {path.stem: load_npz(path) for path in options.files}
    for name, (X, y) in ({"wine": load_wine(return_X_y=True)} | tables).items():
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "A class needs")
            warnings.simplefilter("ignore", DependentRowsWarning)
            both = [
                gini_jel_test(X, y, method=m).pvalue for m in ("auto", "saddlepoint")
            ]
        for cutoff in CUTOFFS:
            ours, theirs = np.sum(np.array(both) <= cutoff, axis=1)
            kept.append([name, cutoff, ours, theirs])
            verdicts.append(
                holds(f"{name}, at {cutoff:g}", abs(ours - theirs), 0.05 * theirs)
            )
    print_table("Columns kept", ["Data", "Alpha", "Default", "Saddlepoint"], kept)
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())
