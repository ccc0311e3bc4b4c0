"""The categorical Gini correlation of Dang et al. (2021)."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from ._inputs._columns import read_columns
from ._inputs._options import check_choice
from ._inputs._target import read_target
from ._scan._whole_table import NAN_POLICIES, refuse_missing
from ._tabulate import LEFT_OUT, Labels
from ._tabulate._block import flatten


def gini_correlation(x: Any, y: Any, *, nan_policy: str = "propagate") -> Any:
    """Compute the categorical Gini correlation of numeric columns with a target.

    It is the share of the mean absolute difference between two values that is lost
    when both come from one class. Unlike the test, it uses the raw values, so
    outliers move it. It costs O(n log n) for a column.

    Parameters
    ----------
    x : array-like or sparse matrix of shape (n_samples,) or (n_samples, n_features)
        One numeric column, or many. Infinite values are refused.
    y : array-like of shape (n_samples,)
        Class labels. Classes of under 3 rows are left out, with a warning.
    nan_policy : {"propagate", "omit", "lowest", "raise"}, default="propagate"
        As in `gini_jel_test`. Distances need a number, so here `"lowest"` gives a
        missing value the least value of its column.

    Returns
    -------
    float or ndarray of shape (n_features,)
        At most 1, and near 0, on either side, under independence. It is 0 for a
        column that is constant or has fewer than two classes left.

    See Also
    --------
    gini_jel_test : Gives a p-value, and an effect size based on ranks.

    References
    ----------
    - X. Dang, D. Nguyen, Y. Chen and J. Zhang, "A new Gini correlation between
      quantitative and qualitative variables", arXiv:1809.09793.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_gini_jel import gini_correlation
    >>> gini_correlation(*load_iris(return_X_y=True)).round(3)
    array([0.398, 0.223, 0.773, 0.753])
    """
    check_choice("nan_policy", nan_policy, NAN_POLICIES)
    columns = read_columns(x, "x").require_numeric()
    target = read_target(y, columns, allow_missing=nan_policy != "raise")

    correlations = np.zeros(columns.n_columns)
    incomplete, infinite = np.zeros((2, columns.n_columns), dtype=bool)
    for block in columns.blocks():
        entries = flatten(block)
        for column, position in enumerate(block.positions):
            values, rows, missing = entries.column(column)
            incomplete[position] = missing.any()
            infinite[position] = _has_infinity(values[~missing])
            if nan_policy == "lowest" and missing.any():
                values = _with_least(values, missing, columns.n_rows)
                missing = np.zeros_like(missing)
            if not infinite[position]:
                correlations[position] = _correlation(
                    values, rows, missing, target.labels
                )

    if infinite.any():
        raise ValueError(
            f"Found infinite values in {columns.name_some(infinite)}. The Gini "
            "correlation uses distances: clip those values, or pass ranks."
        )
    if nan_policy == "raise":
        refuse_missing(columns, incomplete)
    if nan_policy == "propagate":
        correlations[incomplete | (target.n_missing > 0)] = np.nan
    return correlations.item() if columns.is_vector else correlations


def _with_least(values: np.ndarray, missing: np.ndarray, n_rows: int) -> np.ndarray:
    has_zeros = len(values) < n_rows or missing.all()  # A sparse column lists none.
    known = np.append(values[~missing], np.zeros(int(has_zeros), values.dtype))
    return np.where(missing, known[[known.argmin()]], values)


def _has_infinity(values: np.ndarray) -> bool:
    return bool(((values == math.inf) | (values == -math.inf)).any())


def _correlation(
    values: np.ndarray, rows: np.ndarray, missing: np.ndarray, labels: Labels
) -> float:
    codes = labels.codes[rows]
    n_classes = len(labels.class_sizes)
    labelled = codes != LEFT_OUT
    sizes = labels.class_sizes - np.bincount(
        codes[labelled & missing], minlength=n_classes
    )
    sizes[sizes < labels.min_class_size] = 0
    if np.count_nonzero(sizes) < 2:
        return 0.0
    used = labelled & ~missing & (sizes[codes] > 0)
    values = values[used]
    codes = codes[used]

    # The zeros that a sparse column does not list are one weighted entry per class.
    n_zeros = sizes - np.bincount(codes, minlength=n_classes)
    with_zeros = np.flatnonzero(n_zeros)
    points = _as_floats(np.append(values, np.zeros(len(with_zeros), values.dtype)))
    weights = np.append(np.ones(len(codes)), n_zeros[with_zeros])
    codes = np.append(codes, with_zeros)

    order = np.argsort(points)
    n_rows = sizes.sum(keepdims=True)
    overall = _mean_differences(
        points[order], weights[order], np.zeros_like(codes), n_rows
    )
    if overall[0] == 0.0:
        return 0.0
    order = order[np.argsort(codes[order], kind="stable")]
    within = _mean_differences(points[order], weights[order], codes[order], sizes)
    return float(1.0 - (sizes @ within) / (n_rows[0] * overall[0]))


def _as_floats(values: np.ndarray) -> np.ndarray:
    """Shift or scale the values so that their differences survive as floats."""
    if values.dtype == object:
        low = Fraction(values.min())
        high = Fraction(values.max())
        return np.array(
            [(Fraction(v) - low) / (high - low or 1) for v in values], float
        )
    if values.dtype.kind == "f":
        values = values.astype(np.result_type(values.dtype, np.float64))
        values = np.ldexp(values, -np.frexp(np.abs(values).max())[1])
        return (values - values.min()).astype(np.float64)
    unsigned = values.astype(np.uint64)
    return (unsigned - unsigned[values.argmin()]).astype(np.float64)


def _mean_differences(
    points: np.ndarray, weights: np.ndarray, codes: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    """Gini's mean difference of each class, from points sorted by class, then value.

    A gap counts once for each pair that spans it, so none does between classes.
    """
    below = (weights.cumsum() - (sizes.cumsum() - sizes)[codes])[:-1]
    spans = np.diff(points) * below * (sizes[codes[:-1]] - below)
    totals = np.bincount(codes[:-1], spans, minlength=len(sizes))
    return 2.0 * totals / np.maximum(sizes * (sizes - 1), 1)
