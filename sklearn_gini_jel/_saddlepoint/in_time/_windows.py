"""Fits of a target on its own prediction, each within a window of time.

A fit is given by its *basis*: orthonormal vectors x rows, each within one window.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.stats import rankdata

from ..._tabulate._layout import combined
from ._instants import Instants

# A window must be short enough for the drift to stand still in it. Its terms must
# follow the step that a class makes, but each takes one wave's worth of the evidence.
_WAVES_PER_WINDOW = 32
WAVES_PER_TERM = 4
_N_COSINES = 6
_DEPENDENT = 1e-6  # A term with a smaller mean square would mostly fit rounding.
_GROWTH = 8  # Of the windows, from one fit by steps to the next.
_STEPS_PER_ROOT = 1.5  # A bias must shrink as the root of a window's rows grows.
_BEYOND_CHANCE = 3.0  # Standard deviations of a chi-square.


def smooth_terms(prediction: np.ndarray) -> list[np.ndarray]:
    """Itself, and cosines of its ranks."""
    angles = np.pi * (_centred_ranks(prediction) + 0.5)
    return [prediction, *(np.cos(k * angles) for k in range(1, _N_COSINES + 1))]


def local_basis(
    terms: np.ndarray, instants: Instants, waves_per_row: float
) -> sparse.csr_array:
    """A short window has room only for the first few terms."""
    windows = _windows(instants, _WAVES_PER_WINDOW / waves_per_row)
    sizes = np.bincount(windows)
    room = np.rint(sizes * waves_per_row / WAVES_PER_TERM)
    basis = sparse.csr_array((0, len(windows)))
    for term in terms:
        left = term - term @ basis.T @ basis
        squares = np.bincount(windows, left**2)
        is_kept = (squares > _DEPENDENT * sizes) & (room > 0)
        left /= np.sqrt(np.where(is_kept, squares, np.inf))[windows]
        basis = sparse.csr_array(sparse.vstack([basis, _by_code(left, windows)]))
        room -= is_kept
    return basis


def step_bases(
    prediction: np.ndarray, instants: Instants
) -> Iterator[sparse.csr_array]:
    """Ever longer windows, cut into ever finer ranges of the prediction."""
    ranks = _centred_ranks(prediction)
    n_rows = _WAVES_PER_WINDOW
    while n_rows < np.bincount(instants.series, instants.sizes).max():
        n_rows *= _GROWTH
        windows = _windows(instants, n_rows)
        n_steps = np.bincount(windows) * _STEPS_PER_ROOT / math.sqrt(n_rows)
        steps = np.rint(ranks * n_steps[windows]).astype(int)
        codes = combined(windows, steps - steps.min())
        yield _by_code(np.bincount(codes)[codes] ** -0.5, codes)


def explains(basis: sparse.csr_array, left: np.ndarray, done: sparse.csr_array) -> bool:
    """Whether it fits beyond chance these scores x rows, which have lost `done`."""
    n_free = left.shape[1] - done.power(2).sum()
    df = max(basis.shape[0] - (basis @ done.T).power(2).sum(), 1.0)
    most = df + _BEYOND_CHANCE * math.sqrt(2.0 * df / len(left))
    return bool(np.sum((left @ basis.T) ** 2) * n_free > most * np.sum(left**2))


def _centred_ranks(values: np.ndarray) -> np.ndarray:
    """From -1/2 to 1/2."""
    return np.asarray(rankdata(values.round(9)) - (len(values) + 1) / 2) / len(values)


def _by_code(values: np.ndarray, codes: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array((values, (codes, np.arange(len(codes)))))


def _windows(instants: Instants, n_rows: float) -> np.ndarray:
    """Cut each series into runs of about that many rows. Tied rows stay together."""
    totals = np.bincount(instants.series, instants.sizes).astype(int)
    before = instants.firsts - (totals.cumsum() - totals)[instants.series]
    n_windows = np.maximum(np.rint(totals / n_rows), 1)[instants.series]
    windows = (before * n_windows // totals[instants.series]).astype(int)
    return instants.spread(combined(instants.series, windows))
