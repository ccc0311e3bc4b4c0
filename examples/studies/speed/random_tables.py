"""Time first fits on tables drawn at random, beside mutual_info_classif.

The exit status is 1 if a fit is slower than both that peer and two seconds, if the
median is over a tenth of the peer's time, or if a second fit simulates again. A quick
run judges only the last, because the tests share their machine.
"""

import sys
from itertools import product
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import matplotlib.pyplot as plt
import numpy as np
from tqdm import tqdm

from examples.studies.support.bounds import holds
from examples.studies.support.common import parser, print_table
from examples.studies.support.random_tables import Recipe, draw_recipe, draw_table
from examples.studies.support.timing import (
    bench,
    cached_fit,
    figure,
    first_fit,
    mutual_information_seconds,
)
from sklearn_gini_jel._null import _permutation

ENOUGH_SECONDS, MOST_MEDIAN = 2.0, 0.1


class Timing(NamedTuple):
    recipe: Recipe
    ours: float
    peer: float
    n_runs: int
    n_again: int  # Runs that a second fit made again.

    @property
    def over_limit(self) -> float:
        return self.ours / max(self.peer, ENOUGH_SECONDS)


def measure(seed: int, index: int, most_rows: int) -> Timing:
    rng = np.random.default_rng([seed, index])
    recipe = draw_recipe(rng, most_rows)
    X, y = draw_table(rng, recipe)
    find = _permutation._find_curve
    with patch.object(_permutation, "_find_curve", wraps=find) as counted:
        ours, n_runs = first_fit(X, y), counted.call_count
        cached_fit(X, y, 1)
    peer = mutual_information_seconds(np.nan_to_num(X), y)
    return Timing(recipe, ours, peer, n_runs, counted.call_count - n_runs)


def draw(timings: list[Timing], path: Path) -> None:
    ours, peer = np.array([each[1:3] for each in timings]).T
    n_classes = [len(each.recipe.class_sizes) for each in timings]
    picture, ax = plt.subplots(figsize=(7, 4.2), layout="constrained")
    dots = ax.scatter(peer, ours, 14, n_classes, norm="log", linewidths=0)
    span = np.geomspace(peer.min() / 1.5, peer.max() * 1.5, 200)
    ax.plot(span, np.maximum(span, ENOUGH_SECONDS), "k", label="the peer, or 2 s")
    ax.plot(span, span * MOST_MEDIAN, "k:", label="a tenth of the peer")
    ax.set(xscale="log", yscale="log", ylim=(ours.min() / 2, max(4 * ours.max(), 10)))
    ax.set(xlabel="mutual_info_classif, seconds", ylabel="first fit, seconds")
    ax.legend(loc="upper left", frameon=False)
    picture.colorbar(dots, label="classes")
    path.parent.mkdir(parents=True, exist_ok=True)
    picture.savefig(path, dpi=100)


def main(arguments: list[str] | None = None) -> int:
    command = parser(__doc__)
    command.add_argument("--seeds", type=int, nargs="+", default=[6, 73, 74])
    command.add_argument("--tables", type=int, default=200, help="for each seed")
    command.add_argument(
        "--figures", type=Path, default=Path("figures"), help="a folder"
    )
    options = command.parse_args(arguments)
    cases = list(product(options.seeds, range(1 if options.quick else options.tables)))
    most_rows = 60 if options.quick else 100_000
    with bench():
        shown = tqdm(cases, "Tables", disable=options.quick)
        timings = [measure(seed, index, most_rows) for seed, index in shown]
    draw(timings, options.figures / "sweep.png")

    timings.sort(key=lambda each: -each.over_limit)
    print_table(
        "The five worst tables",
        ["Table", "First fit, s", "mutual_info_classif, s", "Runs"],
        ([t.recipe, figure(t.ours), figure(t.peer), t.n_runs] for t in timings[:5]),
    )
    median = np.median([each.ours / each.peer for each in timings])
    n_slow = sum(each.over_limit > 1 for each in timings)
    n_again = sum(each.n_again > 0 for each in timings)
    print(f"\nMedian over mutual_info_classif: {median:.3f}")
    print(f"Slower than it and than {ENOUGH_SECONDS:g} s: {n_slow} of {len(timings)}")
    print(f"Second fits that simulated again: {n_again}")
    is_fast = options.quick or all(
        [
            holds("median first fit", median, MOST_MEDIAN),
            holds("slowest first fit", timings[0].over_limit, 1.0),
        ]
    )
    return int(not is_fast or n_again > 0)


if __name__ == "__main__":
    sys.exit(main())
