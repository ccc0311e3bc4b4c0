"""The kinds of data in the calibration study: class sizes x kinds of column."""

from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from _common import labels_of, load_npz, zipf_sizes

Rng = np.random.Generator


def with_gaps(rng: Rng, n: int, share: float) -> np.ndarray:
    return np.where(rng.random(n) < share, np.nan, rng.normal(size=n))


CLASS_SIZES = {
    "10+10": [10, 10],
    "25+25": [25, 25],
    "40+22": [40, 22],
    "24+12+4": [24, 12, 4],
    "150+150": [150, 150],
    "190+10": [190, 10],
    "197+3": [197, 3],
    "6x20": [20] * 6,
    "20x4": [4] * 20,
    "500+500+5": [500, 500, 5],
    "20,000+30": [20_000, 30],
    # These fall between the atlas's class sizes.
    "22+18+15": [22, 18, 15],
    "85+15": [85, 15],
    "910+720": [910, 720],
    "10 of 3 to 9": [9, 9, 8, 7, 7, 6, 6, 5, 4, 3],
    "100 Zipf": zipf_sizes(100, 3),
    "300 Zipf": zipf_sizes(300, 3),
    "25+10": [25, 10],
    "180+20": [180, 20],
    "30+18+12": [30, 18, 12],
    "600+500+450": [600, 500, 450],
    "5x300": [300] * 5,
}
COLUMNS: dict[str, Callable[[Rng, int], np.ndarray]] = {
    "continuous": lambda rng, n: rng.normal(size=n),
    "five-level": lambda rng, n: rng.integers(5, size=n) * 1.0,
    "binary": lambda rng, n: rng.integers(2, size=n) * 1.0,
    "10% ones": lambda rng, n: (rng.random(n) < 0.1) * 1.0,
    "80% zeros": lambda rng, n: rng.exponential(size=n) * (rng.random(n) < 0.2),
    "five non-zeros": lambda rng, n: rng.exponential(size=n) * (rng.permutation(n) < 5),
    "heavy middle": lambda rng, n: rng.normal(size=n) * (rng.random(n) < 0.4),
    "20% missing": partial(with_gaps, share=0.2),
    # Each of these columns has its own design, anywhere between the grid's points.
    "floored": lambda rng, n: np.maximum(rng.normal(size=n), rng.uniform(-1.5, 1.2)),
    "0-50% missing": lambda rng, n: with_gaps(rng, n, rng.uniform(0, 0.5)),
    "counts": lambda rng, n: (
        rng.poisson(rng.exponential(0.03 * 100 ** rng.random(), n)) * 1.0
    ),
    "rounded": lambda rng, n: rng.normal(0, rng.uniform(1, 10), n).round(),
    "word counts": lambda rng, n: (
        rng.geometric(0.65, n) * 1.0 * (rng.random(n) < 0.005 * 20 ** rng.random())
    ),
}


class Case(NamedTuple):
    classes: str
    column: str
    y: np.ndarray
    draw: Callable[[Rng], np.ndarray]


def made_up(classes: str, column: str) -> Case:
    y = labels_of(CLASS_SIZES[classes])
    return Case(classes, column, y, lambda rng: COLUMNS[column](rng, len(y)))


def from_file(path: Path) -> Case:
    X, labels = load_npz(path)
    y = np.unique(labels, return_inverse=True)[1]
    used = np.bincount(y)[y] >= 3
    X, y = X[used], y[used]
    return Case(path.stem, "real", y, lambda rng: X[:, rng.integers(X.shape[1])] * 1.0)


def all_cases(files: list[Path]) -> list[Case]:
    classes, columns = list(CLASS_SIZES), list(COLUMNS)
    pairs = [
        *product(classes[:11], columns[:8]),
        *product(
            ["25+25", "24+12+4", "190+10", "6x20", *classes[11:15]], columns[8:12]
        ),
        *product(classes[15:17], ["continuous", "10% ones", "counts"]),
        *product(["25+10", "180+20"], ["continuous", "five-level"]),
        *product(["30+18+12", "100 Zipf"], ["0-50% missing"]),
        *product(["600+500+450", "5x300"], ["word counts", "80% zeros"]),
    ]
    return [*map(from_file, files), *(made_up(*pair) for pair in pairs[::-1])]
