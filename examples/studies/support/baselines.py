"""Other tests to compare with. They are not part of the library.

`mv`, `ipc` and `sd` take one sorted column and a stack of labellings of its rows, with
shape (labellings, rows), and return one value for each labelling.
"""

import numpy as np
import pandas as pd
from scipy import stats

NORMAL_TEST_VARIANCE = 1 / 30  # From the paper's appendix.


def _between_classes(labellings: np.ndarray) -> np.ndarray:
    """Sum over k of p_k (F_k - F)^2 after each row, ignoring ties."""
    n_rows = labellings.shape[1]
    total = np.zeros(labellings.shape)
    for label in np.unique(labellings[0]):
        counts = (labellings == label).cumsum(axis=1)
        total += counts**2 / counts[0, -1]
    return total / n_rows - (np.arange(1, n_rows + 1) / n_rows) ** 2


def _last_of_ties(x: np.ndarray) -> np.ndarray:
    return np.searchsorted(x, x, side="right") - 1


def mv(x: np.ndarray, labellings: np.ndarray) -> np.ndarray:
    """The mean-variance statistic of Cui and Zhong (2019)."""
    return _between_classes(labellings)[:, _last_of_ties(x)].sum(axis=1)


def ipc(x: np.ndarray, labellings: np.ndarray) -> np.ndarray:
    """The integral Pearson chi-square statistic, in its Anderson-Darling form."""
    rows = _last_of_ties(x)
    rows = rows[rows < len(x) - 1]
    share = (rows + 1) / len(x)
    return _between_classes(labellings)[:, rows] @ (1 / (share * (1 - share)))


def sd(x: np.ndarray, labellings: np.ndarray) -> np.ndarray:
    """The semi-distance statistic: n times the drop in Gini's mean difference."""

    def weighted_mean_difference(members: np.ndarray) -> np.ndarray:
        size, below = members[0].sum(), members.cumsum(axis=1)[:, :-1]
        return 2 * (below * (size - below)) @ np.diff(x) / max(size - 1, 1)

    within = sum(weighted_mean_difference(labellings == k) for k in set(labellings[0]))
    return weighted_mean_difference(np.ones((1, len(x)), dtype=bool)) - within


def permutation_pvalues(
    x: np.ndarray, y: np.ndarray, rng: np.random.Generator, n_resamples: int = 199
) -> list[float]:
    """The p-values of the IPC, MV and SD tests, from the same permutations."""
    order = np.argsort(x)
    labellings = np.tile(y[order], (n_resamples + 1, 1))
    rng.permuted(labellings[1:], axis=1, out=labellings[1:])
    values = [statistic(x[order], labellings) for statistic in (ipc, mv, sd)]
    return [float(np.mean(value >= value[0] - 1e-9)) for value in values]


def table_statistics(levels: np.ndarray, tables: np.ndarray) -> list[np.ndarray]:
    """AD (as IPC), MV, and stand-ins that order as Kruskal-Wallis and F do.

    `tables` is a stack of levels x classes, all with the same margins.
    """
    sizes, rows = tables[0].sum(axis=1), tables[0].sum(axis=0)
    share = sizes.cumsum() / sizes.sum()
    gaps = (
        (tables.cumsum(axis=1) / rows - share[:, np.newaxis]) ** 2 @ rows / rows.sum()
    )
    scores = sizes.cumsum() - sizes / 2, levels
    centred = (each - np.average(each, weights=sizes) for each in scores)
    return [
        gaps[:, :-1] @ (sizes[:-1] / (share * (1 - share))[:-1]),
        gaps @ sizes,
        *((each @ tables) ** 2 @ (1 / rows) for each in centred),
    ]


def tied_pvalues(x: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> list[float]:
    """The permutation p-values of `table_statistics`, from 999 random tables."""
    (levels, _), table = stats.contingency.crosstab(x, y)
    draws = stats.random_table.rvs(
        table.sum(axis=1), table.sum(axis=0), size=999, random_state=rng
    )
    values = table_statistics(levels, np.concatenate([[table], draws]))
    return [float(np.mean(value >= value[0] * (1 - 1e-9))) for value in values]


def normal_pvalue(paper_estimate: float, n_rows: int) -> float:
    """The one-sided test of the paper's Corollary 2.1."""
    return float(stats.norm.sf(paper_estimate * np.sqrt(n_rows / NORMAL_TEST_VARIANCE)))


def van_elteren(X: np.ndarray, y: np.ndarray, strata: np.ndarray) -> np.ndarray:
    """P-values of the stratified rank-sum test, for each column and two classes."""
    total = variance = np.zeros(X.shape[1])
    for rows in (strata == stratum for stratum in np.unique(strata)):
        size, n_ones = rows.sum(), y[rows].sum()
        scores = stats.rankdata(X[rows], axis=0) / (size + 1) - 0.5
        total = total + y[rows] @ scores
        variance = variance + scores.var(axis=0) * n_ones * (size - n_ones) / (size - 1)
    return stats.chi2.sf(total**2 / variance, 1)


def ranks_of_means(X: np.ndarray, y: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """A rank test of each group's mean in each of two classes, ignoring gaps.

    It is the signed-rank test if every group has both, and else the rank-sum test.
    """
    means = pd.DataFrame(X).groupby([y, groups]).mean()
    filled = np.where(means.isna(), means.mean(), means)
    first, second = np.split(filled, [len(means.loc[0])])
    if means.loc[0].index.equals(means.loc[1].index):
        return stats.wilcoxon(first - second, method="approx").pvalue
    return stats.mannwhitneyu(first, second, method="asymptotic").pvalue
