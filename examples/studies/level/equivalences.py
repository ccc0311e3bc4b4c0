"""Check that two ways to state the same data give the same p-values.

Each design is one of the sweep's, with a few columns that are somewhat real, and is
stated again in one of the ways below. The exit status is 1 if any pair disagrees.

- Sparse for dense, shuffled rows and renamed labels must agree within 2%.
- A category for a flag, one stratum for none, and groups of one row for none are all
  given the saddlepoint test, since otherwise only one of the two might get the JEL.
  With p-values capped at 0.1, they must agree within a factor of 5, or their logarithms
  within a quarter.
"""

import sys
import warnings
from collections import Counter
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import sparse

from examples.studies.level.null_sweep import name_of
from examples.studies.support.bounds import holds
from examples.studies.support.common import parser, print_table, run_all
from examples.studies.support.null_designs import Rng, Sample, draw_design, draw_sample
from examples.studies.support.planted import near_copy
from sklearn_gini_jel import gini_jel_test

SEED, N_DESIGNS, N_QUICK = 2027, 5_000, 40


def as_sparse(rng: Rng, sample: Sample) -> Sample:
    return sample._replace(X=sparse.csc_array(sample.X))


def shuffled(rng: Rng, sample: Sample) -> Sample:
    order = rng.permutation(len(sample.y))
    of_rows = {name: each[order] for name, each in sample.of_rows.items()}
    return sample._replace(X=sample.X[order], y=sample.y[order], of_rows=of_rows)


def renamed(rng: Rng, sample: Sample) -> Sample:
    def new_names(labels: np.ndarray) -> pd.Categorical:
        codes = pd.factorize(labels)[0]
        return pd.Categorical(rng.permutation(codes.max() + 1)[codes])

    of_rows = {
        name: new_names(each) if name in ("groups", "strata") else each
        for name, each in sample.of_rows.items()
    }
    is_class = sample.options["target_type"] == "classes"
    return sample._replace(
        y=new_names(sample.y) if is_class else sample.y, of_rows=of_rows
    )


def as_categories(rng: Rng, sample: Sample) -> Sample:
    return sample._replace(X=pd.DataFrame(sample.X).astype("category"))


def in_one_stratum(rng: Rng, sample: Sample) -> Sample:
    return sample._replace(of_rows=sample.of_rows | {"strata": np.zeros(len(sample.y))})


def in_groups_of_one(rng: Rng, sample: Sample) -> Sample:
    return sample._replace(
        of_rows=sample.of_rows | {"groups": np.arange(len(sample.y))}
    )


Way = Callable[[Rng, Sample], Sample]
EXACT: list[Way] = [as_sparse, shuffled, renamed]
NEAR: dict[Way, dict[str, str]] = {  # Each with the options that it needs.
    as_categories: {"columns": "flags"},
    in_one_stratum: {"strata": "none"},
    in_groups_of_one: {"groups": "none", "origin": "given"},
}


def pvalues_of(sample: Sample) -> np.ndarray:
    """A refusal is NaN, and must be the same both ways."""
    options = {k: v for k, v in sample.options.items() if k != "interactions"}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", UserWarning)
        try:
            return gini_jel_test(sample.X, sample.y, **sample.of_rows, **options).pvalue
        except ValueError:
            return np.full(sample.X.shape[1], np.nan)


def draw_pair(seed: int, index: int) -> tuple[Way, dict[str, str], Sample, Sample]:
    rng, way = np.random.default_rng([seed, index]), [*EXACT, *NEAR][index % 6]
    needed = NEAR.get(way, {}) | {"pairs": "none", "storage": "dense"}
    while True:
        design = draw_design(rng)
        is_long = design["rows"] == "1,500 to 5,000"
        if not is_long and needed.items() <= design.items():
            break
    sample = draw_sample(rng, design, 3)
    # Some of each column's values are put in the order of the target.
    X, copy = sample.X, near_copy(rng, sample.y)
    for column, share in zip(X.T, (0.15, 0.3, 0.5), strict=True):
        rows = np.flatnonzero((rng.random(len(X)) < share) & ~np.isnan(column))
        column[rows[np.argsort(copy[rows])]] = np.sort(column[rows])
    if way in NEAR:
        sample.options["method"] = "saddlepoint"
    return way, design, sample, way(rng, sample)


def measure(seed: int, index: int) -> tuple[str, list[str] | None]:
    """The way, and the line to print if the two disagree."""
    way, design, *samples = draw_pair(seed, index)
    both = np.array([pvalues_of(each) for each in samples])
    logs = np.log(both if way in EXACT else both.clip(max=0.1))
    allowed = 0.02 if way in EXACT else np.maximum(np.log(5), -logs.min(axis=0) / 4)
    if np.isnan(both).all() or (np.abs(logs[0] - logs[1]) <= allowed).all():
        return way.__name__, None
    shown = (" ".join(map("{:.2g}".format, each)) for each in both)
    return way.__name__, [way.__name__, str(index), *shown, name_of(design)]


def main(arguments: list[str] | None = None) -> int:
    command = parser(__doc__)
    command.add_argument("--seed", type=int, default=SEED)
    command.add_argument("--designs", type=int, default=N_DESIGNS)
    options = command.parse_args(arguments)
    cases = [
        (options.seed, k) for k in range(N_QUICK if options.quick else options.designs)
    ]
    found = run_all(measure, cases, "Designs", options.quick)
    lines = sorted(line for _, line in found if line)
    print_table("Disagreements", ["Way", "Index", "One", "Other", "Design"], lines)
    tried, failed = Counter(way for way, _ in found), Counter(line[0] for line in lines)
    counts = ([way, count, failed[way]] for way, count in tried.items())
    print_table("All", ["Way", "Designs", "Disagreements"], counts)
    return int(not holds("designs that disagree", len(lines), 0))


if __name__ == "__main__":
    sys.exit(main())
