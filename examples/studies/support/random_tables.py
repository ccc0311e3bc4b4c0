"""Tables drawn at random, to find the gaps between hand-made cases."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from examples.studies.support.common import labels_of

Rng = np.random.Generator

MOST_ENTRIES = 4_000_000


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


def ordinal(rng: Rng, z: np.ndarray) -> np.ndarray:
    return np.digitize(z, np.sort(rng.uniform(-1.8, 1.8, rng.integers(2, 9))))


KINDS: dict[str, Callable[[Rng, np.ndarray], np.ndarray]] = {
    "continuous": lambda rng, z: z,
    "rounded": lambda rng, z: (z * log_uniform(rng, 1, 30)).round(),
    "floored": lambda rng, z: np.maximum(z, rng.uniform(-1.5, 1.5)),
    "ordinal": ordinal,
    "binary": lambda rng, z: z > rng.uniform(0, 2.3),
    "counts": lambda rng, z: rng.poisson(log_uniform(rng, 0.01, 5) * np.exp(0.8 * z)),
}
SHARES: dict[str, Callable[[Rng, int], np.ndarray]] = {
    "even": lambda rng, k: np.ones(k),
    "lopsided": lambda rng, k: np.append(
        log_uniform(rng, 3, 50) * (k - 1), np.ones(k - 1)
    ),
    "long-tailed": lambda rng, k: 1 / np.arange(1, k + 1),
}


class Recipe(NamedTuple):
    class_sizes: np.ndarray
    n_columns: int
    balance: str
    kind: str
    has_gaps: bool
    has_signal: bool

    def __str__(self) -> str:
        sizes = self.class_sizes
        return (
            f"{sizes.sum():,} x {self.n_columns:,} {self.kind}, {len(sizes):,} "
            f"{self.balance} classes{', missing' * self.has_gaps}"
            f"{', signal' * self.has_signal}"
        )


def draw_recipe(rng: Rng, most_rows: int = 100_000) -> Recipe:
    """Rows, classes and columns are uniform on a log scale."""
    n_rows = int(log_uniform(rng, 20, most_rows))
    n_classes = int(log_uniform(rng, 2, min(n_rows / 4, 3_001)))
    n_columns = int(log_uniform(rng, 10, min(2_001, MOST_ENTRIES / n_rows)))
    balance, kind = rng.choice(list(SHARES)), rng.choice([*KINDS, "mixed"])
    shares = SHARES[balance](rng, n_classes)
    sizes = 3 + rng.multinomial(n_rows - 3 * n_classes, shares / shares.sum())
    return Recipe(
        sizes, n_columns, str(balance), str(kind), *(rng.random(2) < 0.5).tolist()
    )


def draw_table(rng: Rng, recipe: Recipe) -> tuple[np.ndarray, np.ndarray]:
    """With signal, 30% of the columns range from barely visible to overwhelming."""
    y, n_classes = labels_of(recipe.class_sizes), len(recipe.class_sizes)
    X = np.empty((recipe.n_columns, len(y)))
    for x in X:
        z = rng.normal(size=len(y))
        if recipe.has_signal and rng.random() < 0.3:
            means = rng.normal(size=n_classes)[y]
            size = log_uniform(rng, 1, 10) * n_classes**0.25 / len(y) ** 0.5
            z += min(size, 2) * (means - means.mean()) / means.std()
        kind = rng.choice(list(KINDS)) if recipe.kind == "mixed" else recipe.kind
        x[:] = KINDS[kind](rng, z)
        x[rng.random(len(y)) < recipe.has_gaps * rng.uniform(0, 0.5)] = np.nan
    return X.T, y
