"""The kinds of data in the calibration study: class sizes x kinds of column."""

import zlib
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from examples.studies.support.common import labels_of, load_npz, zipf_sizes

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
    "400 Zipf": zipf_sizes(400, 3),
    "1,000x4": [4] * 1_000,
    "2,000 of 3 to 9": [3 + k % 7 for k in range(2_000)],
    "50+30+20": [50, 30, 20],
    "185+15": [185, 15],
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
    "gappy five-level": lambda rng, n: (
        with_gaps(rng, n, rng.uniform(0, 0.5)).round().clip(-2, 2)
    ),
    "seven-level": lambda rng, n: rng.normal(0, 1.5, n).round().clip(-3, 3),
}


class Case(NamedTuple):
    classes: str
    column: str
    y: np.ndarray
    draw: Callable[[Rng], np.ndarray]

    def rng(self) -> Rng:
        return np.random.default_rng(zlib.crc32(" ".join(self[:2]).encode()))


def testable_column(rng: Rng, case: Case) -> tuple[np.ndarray, np.ndarray]:
    """Draw until a column can be tested; return it and the rows that count."""
    while True:
        x, y = case.draw(rng), case.y
        sizes = np.bincount(y[~np.isnan(x)], minlength=y.max() + 1)
        used = ~np.isnan(x) & (sizes[y] >= 3)
        if (sizes >= 3).sum() >= 2 and np.ptp(x[used]) > 0:
            return x, used


def shuffles_of(rng: Rng, x: np.ndarray, count: int) -> np.ndarray:
    """Each row is x with the values that it has in a new order."""
    present = ~np.isnan(x)
    shuffled = np.tile(x[present], (count, 1))
    rng.permuted(shuffled, axis=1, out=shuffled)
    if present.all():
        return shuffled
    X = np.tile(x, (count, 1))
    X[:, present] = shuffled
    return X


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
        *product(["400 Zipf", "1,000x4"], ["continuous", "10% ones", "counts"]),
        *product(["2,000 of 3 to 9"], ["continuous", "word counts", "0-50% missing"]),
        *product(["50+30+20"], ["gappy five-level"]),
        *product(["185+15"], ["seven-level"]),
    ]
    return [*map(from_file, files), *(made_up(*pair) for pair in pairs[::-1])]
