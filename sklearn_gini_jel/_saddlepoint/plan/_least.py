"""The least p-value that a design allows, for advice."""

import math
from collections import Counter
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from .._view import View
from ._record import Either, Guarded, Test, n_stretches


def least_pvalues(test: Test) -> tuple[float, float]:
    """Bound the permutation p-value of any column, and of one without ties."""
    if isinstance(test, Guarded):
        least = max(least_pvalues(test.first)[0], least_pvalues(test.guard)[0])
    elif isinstance(test, Either):
        pairs = zip(test.tests, test.shares, strict=True)
        least = min(1.0, *(least_pvalues(each)[0] / share for each, share in pairs))
    elif test.rows.is_plain:
        least, labellings = _of_rows(test)
        return least, max(least, 2 * labellings)  # Reversing the order keeps W.
    else:
        least = _of_view(test)
    return least, least


def _of_view(view: View) -> float:
    roles = view.roles
    layout = view.roles.layout
    if layout.time is not None:
        return 2.0 ** (1 - n_stretches(view))
    if layout.subjects is not None:
        return 2.0 ** (1 - len(np.unique(layout.subjects)))
    if layout.clusters is not None:
        return 2.0 ** (1 - layout.n_clusters)
    least = _of_rows(view)[0]
    if not roles.flags.has_units[0]:
        return least
    used = np.flatnonzero(roles.sizes[0])
    units = used[np.unique(layout.units[used], return_index=True)[1]]
    of_units, _ = _least_pvalue(
        np.ones(len(units), int),
        roles.unit_strata[0, units],
        layout.classes[units],
        layout.kind.is_ordered,
    )
    return max(least, of_units)


def _of_rows(view: View) -> tuple[float, float]:
    roles = view.roles
    layout = view.roles.layout
    return _least_pvalue(
        roles.sizes[0], roles.tested_in[0], layout.classes, layout.kind.is_ordered
    )


def _least_pvalue(
    counts: np.ndarray, strata: np.ndarray, classes: np.ndarray, are_ordered: bool
) -> tuple[float, float]:
    """The least p-value, and the chance of one labelling.

    Unordered classes with the same size in every stratum can be swapped, and W stays.
    """
    table = sparse.csr_array((counts, (strata, classes)))
    table.eliminate_zeros()
    table = table[np.flatnonzero(np.diff(table.indptr) > 1)].tocsc()
    log_labellings = (
        gammaln(table.sum(axis=1) + 1).sum() - gammaln(table.data + 1).sum()
    )
    if are_ordered:
        return (math.exp(-log_labellings),) * 2
    alike = Counter(
        (table.indices[a:b].tobytes(), table.data[a:b].tobytes())
        for a, b in pairwise(table.indptr.tolist())
        if b > a
    )
    log_swaps = sum(math.lgamma(count + 1) for count in alike.values())
    return math.exp(log_swaps - log_labellings), math.exp(-log_labellings)
