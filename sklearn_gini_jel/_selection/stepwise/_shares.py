"""What each column of a fixed order adds, when they outnumber the rows."""

from collections.abc import Iterable
from itertools import islice

import numpy as np
from scipy.linalg import cholesky, solve_triangular

_COLUMNS_AT_ONCE = 128


def falls_in_order(
    columns: Iterable[np.ndarray],
    targets: np.ndarray,
    penalty: float,
    known: np.ndarray,
) -> np.ndarray:
    """The fall of the ridge objective as each column's two vectors join.

    This is the dual form, so a column costs rows x rows, however many came before.
    `known` are orthonormal vectors that are in the fit with no penalty.
    """
    inverse = np.eye(len(targets)) - known.T @ known
    falls = []
    columns = iter(columns)
    while some := list(islice(columns, _COLUMNS_AT_ONCE)):
        vectors = np.concatenate(some)
        left = vectors @ inverse
        root = cholesky(left @ vectors.T + penalty * np.eye(len(left)), lower=True)
        left = solve_triangular(root, left, lower=True)
        falls.append(((left @ targets) ** 2).reshape(len(some), -1).sum(axis=1))
        inverse -= left.T @ left
    return np.concatenate(falls)
