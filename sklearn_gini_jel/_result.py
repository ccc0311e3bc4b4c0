"""What `gini_jel_test` returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtri

from ._inputs._columns import read_columns
from ._inputs._options import check_probability
from ._scan._parallel import map_blocks
from ._statistic._interval import block_intervals
from ._tabulate import Labels


class ConfidenceInterval(NamedTuple):
    """Floats for one column, or arrays for many."""

    low: Any
    high: Any


class Source(NamedTuple):
    """What was tested. Intervals reread it, so that no pseudo-values are kept."""

    x: Any
    labels: Labels
    n_jobs: int | None
    nan_policy: str = "omit"  # Results of formats 1 and 2 lack it.


@dataclass(frozen=True, eq=False)
class GiniJELResult:
    """The outcome of `gini_jel_test`. It unpacks as `statistic, pvalue`.

    Each attribute is a scalar for one column, or an array of shape (n_features,).

    Attributes
    ----------
    statistic : float or ndarray
        W: the JEL's likelihood ratio, or its close relative from the saddlepoint test.
        It is 0 when the estimate is not positive.
    pvalue : float or ndarray
        The p-value.
    gini_covariance : float or ndarray
        The unbiased estimate of the modified Gini covariance: the effect size. It
        is at most 1/6, and near 0, on either side, under independence. With
        `strata` or `covariates`, it is what the class explains beyond them. For an
        unordered category, it is that of its levels in their best order, less what
        chance gives such an order.
    n_samples : int or ndarray
        The number of rows used.
    method : str or ndarray
        Where the p-value came from: `"asymptotic"`, `"permutation"`, `"saddlepoint"`,
        `"blend"` if both the JEL and the saddlepoint test count, `"paper"`, or
        `"bound"` if it is an upper bound. For a column that was not tested, the
        reason: `"constant"`, `"too_few_rows"` or `"missing_values"`.
    trend : float, ndarray or None
        From -1 to 1, and close to Spearman's correlation: positive where larger values
        go with a larger target or a longer time. It is NaN for an unordered category,
        and None if the target is classes.
    """

    statistic: Any
    pvalue: Any
    gini_covariance: Any
    n_samples: Any
    method: Any
    _source: Source | None = field(default=None, repr=False)
    _has_layout: bool = field(default=False, repr=False)
    trend: Any = field(default=None, repr=False)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.statistic, self.pvalue))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: int | slice) -> Any:
        return (self.statistic, self.pvalue)[index]

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """Compute the JEL confidence interval for the modified Gini covariance.

        It covers more often than stated when the effect is weak, so use the p-value
        to decide whether there is one. It reads `x` again: do not change `x` in
        between.

        Parameters
        ----------
        confidence_level : float, default=0.95
            Strictly between 0 and 1.

        Returns
        -------
        ConfidenceInterval
            A named tuple of `low` and `high`, which lie in [0, 1/6]. They are NaN for
            an unordered category.

        Examples
        --------
        >>> from sklearn.datasets import load_iris
        >>> from sklearn_gini_jel import gini_jel_test
        >>> X, y = load_iris(return_X_y=True)
        >>> low, high = gini_jel_test(X[:, 0], y).confidence_interval()
        >>> print(f"{low:.4f} to {high:.4f}")
        0.0581 to 0.0862
        """
        check_probability("confidence_level", confidence_level, closed=False)
        if self.trend is not None:
            raise ValueError(
                "Only target_type='classes' has a confidence interval, because the "
                "jackknife is that of the paper's estimate for classes."
            )
        if self._has_layout:
            raise ValueError(
                "A test with time, covariates, groups or strata has no confidence "
                "interval, because the jackknife needs independent rows from one "
                "population."
            )
        if self._source is None:
            raise ValueError(
                "method='paper' has no confidence interval, because its estimate is "
                "biased. Run the test with another method."
            )
        x, labels, n_jobs, nan_policy = self._source
        columns = read_columns(x, "x", nan_policy, reads_categories=True)
        are_unordered = columns.are_unordered()
        columns = columns.subset(~are_unordered)
        critical = chdtri(1, 1.0 - confidence_level)
        compute = partial(block_intervals, labels=labels, critical=critical)
        expected = np.atleast_1d(self.gini_covariance)
        found = np.full((len(expected), 3), np.nan)
        if (columns.n_rows, columns.n_columns) == (len(labels.codes), len(expected)):
            expected = np.where(are_unordered, np.nan, expected)
            n_classes = len(labels.class_sizes)
            for positions, part in map_blocks(compute, columns, n_classes, n_jobs):
                found[positions] = part
        found[np.isnan(expected)] = np.nan
        if not np.allclose(found[:, 0], expected, rtol=1e-12, atol=0, equal_nan=True):
            raise ValueError("x has changed since it was tested. Run the test again.")
        low, high = found[0, 1:].tolist() if columns.is_vector else found[:, 1:].T
        return ConfidenceInterval(low, high)
