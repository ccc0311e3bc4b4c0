"""Measure the test of unordered categories, beside Pearson's and a permutation G test.

The exit status is 1 if a rate is outside its bound, or mean power is over 0.03 behind.
"""

import sys
import zlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from examples.studies.support.bounds import (
    N_DRAWS,
    figures,
    mean_and_error,
    rates,
    report_highest,
)
from examples.studies.support.common import (
    labels_of,
    parser,
    print_table,
    run_all,
    with_speed,
)
from examples.studies.support.timing import bench, figure, peak_megabytes, seconds
from sklearn_gini_jel import GiniJELSelector, gini_jel_test

Rng = np.random.Generator

MOST_LOSS, N_BATCHES = 0.03, 20
N_PERMUTATIONS = 1_999
LETTERS = np.array([f"level {k}" for k in range(1_000)])


class Table(NamedTuple):
    sizes: list[int]
    n_levels: int
    decay: float  # Level k has a share in proportion to k ** -decay.
    layout: str = ""
    effect: float = 0.0  # In the study of power: the spread of a class's log odds.

    def __str__(self) -> str:
        sizes = "+".join(map(str, self.sizes))
        if len(self.sizes) > 4:
            sizes = f"{len(self.sizes)} x {self.sizes[0]}"
        shares = "Zipf" if self.decay else "even"
        return f"{sizes}, {self.n_levels} {shares} levels" + f", {self.layout}" * bool(
            self.layout
        )


PLAIN = [
    Table([50, 50], 4, 0, effect=0.8),
    Table([150, 150], 30, 1, effect=0.65),
    Table([190, 10], 5, 1, effect=1.8),
    Table([970, 30], 20, 1, effect=0.9),
    Table([495, 495, 10], 12, 1, effect=0.4),
    Table([30] * 8, 10, 1, effect=0.55),
    Table([1_000, 1_000], 200, 1, effect=0.4),
    Table([20, 20, 20], 8, 0, effect=1.1),
]
THIN = [  # Two to five rows in each level, on average.
    Table([100, 100], 100, 0),
    Table([150, 150], 60, 0),
    Table([270, 30], 100, 0),
    Table([30] * 8, 80, 0),
    Table([20, 20], 12, 0),
    Table([60, 60], 40, 0, "strata"),
    Table([60, 60], 30, 0, "covariates"),
]
WITH_LAYOUT = [
    Table([200, 200], 8, 1, "strata"),
    Table([380, 20], 6, 1, "strata"),
    Table([200, 200], 12, 1, "donors"),
    Table([80, 80, 80], 5, 0, "donors in lanes"),
    Table([60, 60], 6, 1, "pairs"),
    Table([200, 200], 8, 1, "covariates"),
    Table([380, 20], 6, 1, "covariates"),
]


def layout_of(rng: Rng, table: Table, y: np.ndarray) -> tuple[dict[str, Any], Callable]:
    """The arguments, and a function that draws what they add to a column's log odds."""
    rows, kind = np.arange(len(y)), table.layout
    age = rng.normal(size=len(y)) + 0.8 * (y == y.max())
    layout: dict[str, Any] = {
        "": {},
        "strata": {"strata": np.digitize(age, [-0.3, 0.4, 1.1])},
        "donors": {"groups": rows // 10},
        "donors in lanes": {
            "groups": rows // 8,
            "strata": rng.integers(4, size=len(y)),
        },
        "pairs": {"groups": rows % table.sizes[0]},
        "covariates": {"covariates": age},
    }[kind]

    def draw() -> np.ndarray:
        logits = np.zeros((len(y), table.n_levels))
        for name, codes in layout.items():
            if name == "covariates":
                logits += np.outer(codes, rng.normal(0, 0.7, table.n_levels))
            else:
                logits += rng.normal(size=(codes.max() + 1, table.n_levels))[codes]
        return logits

    return layout, draw


def draw_levels(rng: Rng, table: Table, logits: np.ndarray) -> np.ndarray:
    odds = np.exp(logits) * np.arange(1.0, table.n_levels + 1) ** -table.decay
    totals = odds.cumsum(axis=1)
    return (totals < rng.random((len(odds), 1)) * totals[:, -1:]).sum(axis=1)


def our_pvalues(X: np.ndarray, y: np.ndarray, **layout: Any) -> np.ndarray:
    return gini_jel_test(LETTERS[X], y, **layout, non_numeric="test").pvalue


def peer_pvalues(
    rng: Rng, X: np.ndarray, y: np.ndarray, is_shuffled: bool
) -> np.ndarray:
    """Pearson's test and the G test. Shuffles of one column share a null law."""
    found, null = [], np.empty(0)
    for x in X.T:
        counts = stats.contingency.crosstab(x, y).count
        if not (is_shuffled and len(null)):
            law = stats.random_table(counts.sum(axis=1), counts.sum(axis=0))
            tables = law.rvs(
                N_PERMUTATIONS * (10 if is_shuffled else 1), random_state=rng
            )
            null = special.xlogy(tables, tables).sum(axis=(1, 2))
        reaching = np.sum(null >= special.xlogy(counts, counts).sum() - 1e-9)
        expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / len(x)
        df = max((len(counts) - 1) * (counts.shape[1] - 1), 1)
        pearson = special.chdtrc(df, np.sum((counts - expected) ** 2 / expected))
        found.append([pearson, (reaching + 1) / (len(null) + 1)])
    return np.transpose(found)


def level(table: Table, n_draws: int) -> np.ndarray:
    """(Rates, errors) x (ours, Pearson, G) x levels. The peers ignore any layout."""
    rng, y = (
        np.random.default_rng(zlib.crc32(str(table).encode())),
        labels_of(table.sizes),
    )
    found, width = [], n_draws // N_BATCHES
    for _ in range(N_BATCHES):
        layout, draw = layout_of(rng, table, y)
        if layout:
            X = np.transpose([draw_levels(rng, table, draw()) for _ in range(width)])
            peers = rates(peer_pvalues(rng, X[:, :25], y, False))
        else:
            x = draw_levels(rng, table, draw())
            X = rng.permuted(np.tile(x, (width, 1)), axis=1).T
            peers = rates(peer_pvalues(rng, X, y, True))
        found.append(np.vstack([rates(our_pvalues(X, y, **layout)), peers]))
    return mean_and_error(found)


def power(table: Table, n_runs: int) -> np.ndarray:
    rng, y = np.random.default_rng(0), labels_of(table.sizes)
    shape = len(table.sizes), table.n_levels
    effects = (rng.normal(0, table.effect * 0.5**0.5, shape)[y] for _ in range(n_runs))
    X = np.transpose([draw_levels(rng, table, each) for each in effects])
    return np.mean(
        np.vstack([our_pvalues(X, y), peer_pvalues(rng, X, y, False)]) <= 0.05, 1
    )


def times(shrink: int) -> Iterator[list]:
    rng = np.random.default_rng(0)
    for n_rows, n_levels, dtype in (
        (300, 5, "str"),
        (10_000, 50, "category"),
        (100_000, 10, "str"),
        (100_000, 10, "object"),
        (100_000, 1_000, "category"),
    ):
        y = rng.integers(3, size=max(n_rows // shrink, 300))
        X = pd.DataFrame(LETTERS[rng.integers(n_levels, size=(len(y), 10))]).astype(
            dtype
        )
        ours = seconds(
            lambda X=X, y=y: GiniJELSelector(non_numeric="test").fit(X, y), 3
        )
        peer = seconds(
            lambda X=X, y=y: [stats.chi2_contingency(pd.crosstab(X[j], y)) for j in X],
            3,
        )
        yield [
            f"{len(y):,} x 10, {n_levels:,} levels, {dtype}",
            *map(figure, (ours, ours / peer)),
        ]


def identifier_times(shrink: int) -> Iterator[list]:
    for n_rows in 100_000 // shrink, 1_000_000 // shrink:
        X, y = (
            pd.DataFrame({"id": [f"id{k}" for k in range(n_rows)]}),
            np.arange(n_rows) % 3,
        )
        took = seconds(lambda X=X, y=y: GiniJELSelector(non_numeric="test").fit(X, y))
        yield [
            f"{n_rows:,}",
            figure(took),
            figure(peak_megabytes(X, y, non_numeric="test")),
        ]


def main(arguments: list[str] | None = None) -> int:
    options = with_speed(parser(__doc__)).parse_args(arguments)
    quick = options.quick
    if options.speed:
        with bench():
            header = ["Data", "Seconds", "Over crosstab and chi2_contingency"]
            print_table("A fit", header, times(300 if quick else 1))
            header = ["Distinct strings", "Seconds", "Peak MB"]
            print_table("Identifiers", header, identifier_times(300 if quick else 1))
        return 0

    tests = ["Ours", "Pearson", "Permutation G"]
    runs = [(each, 100 if quick else 2_000) for each in PLAIN[: 1 if quick else None]]
    powers = np.array(run_all(power, runs, "Power", quick))
    names = [*(str(table) for table, _ in runs), "Mean"]
    rows = zip(names, [*powers, powers.mean(axis=0)], strict=True)
    print_table(
        "Power at 0.05",
        ["Table", *tests],
        ([n, *map("{:.2f}".format, p)] for n, p in rows),
    )

    cases = (
        [(PLAIN[2], 4_000)]
        if quick
        else [(each, N_DRAWS) for each in PLAIN + THIN + WITH_LAYOUT]
    )
    cells, names = (
        np.array(run_all(level, cases, "Level", quick)),
        [str(t) for t, _ in cases],
    )
    print_table(
        "Rate over alpha at 0.05 / 0.01 / 1e-3",
        ["Table", *tests],
        (
            [name, *map(figures, cell.swapaxes(0, 1))]
            for name, cell in zip(names, cells, strict=True)
        ),
    )
    holds = report_highest(names, cells[:, :, :1], tests[:1])
    return int(not holds or np.mean(powers[:, 2] - powers[:, 0]) > MOST_LOSS)


if __name__ == "__main__":
    sys.exit(main())
