"""The default model: ridge regression on columns as they come."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.linear_model import Ridge, RidgeClassifier

from ..._inputs._columns import read_columns
from ..._tabulate import LEFT_OUT
from ..._tabulate._block import flatten

_MOST_LEVELS = 200


class Encoded(NamedTuple):
    matrix: Any  # All rows x terms, dense or sparse.
    sources: np.ndarray  # The column that each term comes from.


def ridge(n_columns: int, has_classes: bool) -> Ridge | RidgeClassifier:
    """The penalty is the number of columns.

    That is best if they contribute equally, and signal and noise have equal variance.
    """
    if has_classes:
        return RidgeClassifier(n_columns, class_weight="balanced")
    return Ridge(n_columns)


def encoded(X: Any, wanted: np.ndarray, train: np.ndarray, nan_policy: str) -> Encoded:
    """Numbers are standardised, and levels become indicators. Dates are left out.

    Only the `train` rows decide the means, scales and levels.
    """
    columns = read_columns(X, "X", nan_policy, reads_categories=True).subset(wanted)
    parts = [np.empty((columns.n_rows, 0))]
    sources = [np.empty(0, int)]
    for block in columns.blocks(growth=16):
        entries = flatten(block)
        values = entries.values.astype(np.float64)
        if len(entries.missing):
            values[entries.missing] = np.nan
        if entries.is_sparse:
            arrays = values, entries.rows, entries.starts
            parts.append(_scaled(sparse.csc_array(arrays, block.values.shape), train))
            sources.append(block.positions)
        elif block.is_unordered:
            for position, codes in zip(block.positions, block.values.T, strict=True):
                parts.append(_indicators(codes, train))
                sources.append(np.full(parts[-1].shape[1], position))
        else:
            parts.append(_standardised(values.reshape(-1, columns.n_rows).T, train))
            sources.append(block.positions)
    if any(map(sparse.issparse, parts)):
        matrix = sparse.hstack(list(map(sparse.csc_array, parts)), "csc")
    else:
        matrix = np.hstack(parts)
    return Encoded(matrix, np.concatenate(sources))


def _standardised(values: np.ndarray, train: np.ndarray) -> np.ndarray:
    """A gap becomes the mean. Values are held to the range of the training rows."""
    own = values[train]
    is_known = np.isfinite(own)
    low = own.min(axis=0, where=is_known, initial=np.finfo(float).max)
    high = np.maximum(own.max(axis=0, where=is_known, initial=-np.inf), low)
    spans = np.where(high > low, high / 2 - low / 2, 1.0)
    values = (values.clip(low, high) / 2 - low / 2) / spans
    is_known = ~np.isnan(own)
    own = values[train]
    values -= own.sum(axis=0, where=is_known) / np.maximum(is_known.sum(axis=0), 1)
    values[np.isnan(values)] = 0.0
    return values / np.maximum(values[train].std(axis=0), 1e-12)


def _scaled(matrix: sparse.csc_array, train: np.ndarray) -> sparse.csc_array:
    """Columns are scaled by their largest values: unit variances favour rare ones."""
    matrix.data[~np.isfinite(matrix.data)] = 0.0
    largest = abs(matrix[train]).max(axis=0).toarray().ravel()
    matrix.data /= np.repeat(np.where(largest > 0, largest, 1), np.diff(matrix.indptr))
    squares = matrix.power(2)[train].sum(axis=0) / len(train)
    matrix.data /= max(squares.mean(), 1e-12) ** 0.5
    return matrix


def _indicators(codes: np.ndarray, train: np.ndarray) -> np.ndarray:
    """Of the commonest levels. A gap is a level, and the code 0 marks rare ones."""
    levels, counts = np.unique(codes[train], return_counts=True)
    is_kept = (counts > 1) & ((levels > 0) | (levels == LEFT_OUT))
    levels = levels[is_kept][np.argsort(-counts[is_kept], kind="stable")[:_MOST_LEVELS]]
    return np.equal.outer(codes, levels) * 2.0**0.5
