"""Made-up data in which covariates drive both the class and the columns."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import softmax

Rng = np.random.Generator


class Design(NamedTuple):
    n_rows: int
    n_classes: int = 2
    n_covariates: int = 2
    is_rare: bool = False  # Then the last class has about 5% of the rows.
    rows_per_donor: int = 1

    def __str__(self) -> str:
        donors = f"{self.n_rows // self.rows_per_donor} donors, " * (
            self.rows_per_donor > 1
        )
        return (
            f"{self.n_rows:,} rows, {donors}{self.n_classes} classes"
            f"{', one rare' * self.is_rare}, {self.n_covariates} cov."
        )


class Sample(NamedTuple):
    y: np.ndarray
    covariates: np.ndarray
    groups: np.ndarray | None
    driver: np.ndarray  # What the covariates add to a column.


def _line(Z: np.ndarray) -> np.ndarray:
    return Z.sum(axis=1) / Z.shape[1] ** 0.5


# How the covariates, as standard normals, drive the class and the column.
DRIVERS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "linear": _line,
    "curved": lambda Z: _line(0.6 * Z + 0.55 * (Z**2 - 1)),
    "skewed": lambda Z: _line(np.exp(0.8 * Z) - 1.38) / 1.3,
    "product": lambda Z: 0.7 * (Z[:, 0] * Z[:, min(1, Z.shape[1] - 1)] + _line(Z)),
    "spread": _line,
    "count": _line,
    "sparse": _line,
    "gappy": _line,
}
HARD_DRIVERS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "a sharp step": lambda Z: 2.0 * (Z[:, 0] > 0.3) - 0.8,
    "a step in two": lambda Z: 2.3 * ((Z[:, 0] > 0) & (Z[:, 1] > 0)) - 0.6,
    "a product of three": lambda Z: Z[:, :3].prod(axis=1),
}


def draw_sample(rng: Rng, design: Design, kind: str) -> Sample:
    """With donors, the last covariate is of the cell, and its mean of the donor."""
    n_rows, n_classes, n_covariates, is_rare, size = design
    driver = (DRIVERS | HARD_DRIVERS)[kind]
    while True:
        Z = rng.normal(size=(n_rows // size, n_covariates))
        logits = np.outer(driver(Z), np.linspace(-0.5, 0.5, n_classes))
        logits[:, -1] -= is_rare * np.log(24 / (n_classes - 1))
        y = (softmax(logits, 1).cumsum(axis=1) < rng.random((len(Z), 1))).sum(axis=1)
        if np.bincount(y, minlength=n_classes).min() >= 3:
            break
    groups = np.arange(n_rows) // size
    Z = Z[groups]
    if size > 1:
        Z[:, -1] = 0.6 * Z[:, -1] + 0.8 * rng.normal(size=n_rows)
    shown = np.exp(Z) if kind == "skewed" else Z
    return Sample(y[groups], shown, groups if size > 1 else None, driver(Z))


def draw_columns(rng: Rng, sample: Sample, kind: str, width: int) -> np.ndarray:
    """They depend on the class only through the covariates."""
    driver, noise = (
        sample.driver[:, np.newaxis],
        rng.normal(size=(len(sample.y), width)),
    )
    if sample.groups is not None:
        noise += 0.7 * rng.normal(size=(sample.groups[-1] + 1, width))[sample.groups]
    if kind == "spread":
        return np.exp(0.5 * driver) * noise
    if kind in ("count", "sparse"):
        return rng.poisson(
            np.exp(0.7 * driver + 0.4 * noise + (1 if kind == "count" else -2.5))
        )
    if kind == "gappy":  # The gaps follow both the class and the covariates.
        chances = stats.norm.cdf(
            0.5 * driver + 0.6 * (sample.y == 0)[:, np.newaxis] - 1
        )
        return np.where(rng.random(noise.shape) < chances, np.nan, driver + noise)
    return driver + noise


def ancova(
    X: np.ndarray,
    y: np.ndarray,
    covariates: np.ndarray,
    groups: np.ndarray | None = None,
) -> np.ndarray:
    """The F test of the classes beside linear covariates; of means, for groups."""
    X = np.where(np.isnan(X), np.nanmean(X, axis=0), X)
    classes = np.equal.outer(y, np.unique(y)) * 1.0
    if groups is not None:
        means = np.equal.outer(np.unique(groups), groups) / np.bincount(groups)[:, None]
        X, classes, covariates = means @ X, means @ classes, means @ covariates
    squares, ranks = [], []
    for terms in np.ones((len(X), 1)), classes:
        terms = np.hstack([terms, covariates])
        slopes, _, rank, _ = np.linalg.lstsq(terms, X, rcond=None)
        squares.append(((X - terms @ slopes) ** 2).sum(axis=0))
        ranks.append(rank)
    dfs = ranks[1] - ranks[0], len(X) - ranks[1]
    return stats.f.sf(
        (squares[0] / np.maximum(squares[1], 1e-300) - 1) * dfs[1] / dfs[0], *dfs
    )


def quartile_strata(covariates: np.ndarray) -> np.ndarray:
    """Those of the first three covariates, combined."""
    bins = 4 * (stats.rankdata(covariates[:, :3], axis=0) - 0.5) // len(covariates)
    return np.unique(bins, axis=0, return_inverse=True)[1].ravel()
