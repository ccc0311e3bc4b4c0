"""Time `interactions` and `max_correlation`, beside one float32 matrix product.

The exit status is 1 if a fit with pairs takes over four times as long as XᵀX, if either
option needs over 500 MB, or if `max_correlation` takes over five times as long with
half of the values missing. A quick run judges only the memory.
"""

import sys

import numpy as np

from examples.studies.support.bounds import holds
from examples.studies.support.common import parser, print_table
from examples.studies.support.timing import (
    bench,
    figure,
    first_fit,
    peak_megabytes,
    seconds,
)

MOST_RATIO, MOST_MEGABYTES = 4, 500
CASES = [  # Rows, columns, the shift of one class, and the option.
    (2_000, 5_000, 0.0, {"interactions": True}),
    (1_000, 20_000, 0.5, {"max_correlation": 0.9}),
]


def slowdown_by_gaps(rng: np.random.Generator) -> float:
    y = np.arange(500) % 2
    X = rng.normal(size=(500, 1_000)) + y[:, np.newaxis]
    gappy = np.where(rng.random(X.shape) < 0.5, np.nan, X)
    plain, with_gaps = (first_fit(each, y, max_correlation=0.7) for each in (X, gappy))
    return with_gaps / plain


def main(arguments: list[str] | None = None) -> int:
    quick = parser(__doc__).parse_args(arguments).quick
    rng, lines, verdicts = np.random.default_rng(0), [], []
    with bench():
        for n_rows, n_columns, shift, options in CASES:
            shape = n_rows, n_columns // (50 if quick else 1)
            X, y = rng.standard_normal(shape, np.float32), np.arange(n_rows) % 2
            X[y == 1] += shift
            peak, own = peak_megabytes(X, y, **options), first_fit(X, y, **options)
            part = X[:, :5_000].copy()  # The product grows with the columns squared.
            product = seconds(lambda A=part: A.T @ A, 2) * (X.size / part.size) ** 2
            figures = own, first_fit(X, y), own / product, peak
            lines.append([options, "{:,} x {:,}".format(*shape), *map(figure, figures)])
            verdicts.append(holds(f"{options}, megabytes", peak, MOST_MEGABYTES))
            if "interactions" in options and not quick:
                verdicts.append(holds("pairs, over XᵀX", own / product, MOST_RATIO))
        if not quick:
            slowdown = slowdown_by_gaps(rng)
            print(f"With gaps, max_correlation takes {slowdown:.1f} times as long.")
            verdicts.append(holds("max_correlation with gaps", slowdown, 5))
    header = ["Option", "Table", "Seconds", "Without it", "Over XᵀX", "Peak MB"]
    print_table("First fit, one thread", header, lines)
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())
