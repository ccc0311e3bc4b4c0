"""The records that the kernels share, so that they never allocate."""

from typing import Any, NamedTuple

import numpy as np

from .._tabulate._layout import Layout
from .._tabulate._sorting import SortSpace, make_sort_space

N_TERMS = 4
NONE = -1


def _record(integers: str, floats: str = "", **vectors: Any) -> np.dtype:
    """`vectors` have one value of the given type for each term."""
    return np.dtype(
        [(name, np.int32) for name in integers.split()]
        + [(name, np.float64) for name in floats.split()]
        + [(name, kind, N_TERMS) for name, kind in vectors.items()],
        align=True,
    )


# The rows of a slot that a column has, and the strata in which they take part.
_SLOT = _record("group label given rows ranked_in tested_in unit")
# Rows of one slot and level, or else one unit. `tied` rows of its `pool` share its
# rank, and `below` lie under them. `next` links the members of a stratum.
_MEMBER = _record(
    "slot label count pool stratum below tied atom next", scores=np.float64
)
# Rows that are ranked together, or whose labels are exchangeable.
_POOL = _record("rows label below tied atom atom_below head")
# Members that have the same stratum and scores.
_ATOM = _record("count free", scores=np.float64)
# A stratum with several classes: its spans of atoms and of shares.
_STRATUM = _record(
    "rows first_atom stop_atom first_share stop_share", "weight", spreads=np.float64
)
_SHARE = _record("label count", "share pull", direction=np.float64)
_CLASS = _record(
    "rows",
    "effect mass diagonal residual step product total_mass mean",
    roots=np.int32,
    sums=np.float64,
    solved=np.float64,
)
_TERM = _record("df", "weight length square quadratic", gram=np.float64)
# One choice while tables are listed.
_PICK = _record("stratum share rest atom count need room", "log_ways")

MOST_LISTED_CLASSES = 16
MOST_BINS = 201
_MOST_PICKS = 1024  # Each pick of a class at least doubles the tables.


class Sample(NamedTuple):
    """Units in strata, and what has been found of their scores."""

    strata: np.ndarray
    atoms: np.ndarray
    shares: np.ndarray  # The classes of each stratum.
    classes: np.ndarray
    terms: np.ndarray


class Space(NamedTuple):
    """Buffers for one column at a time."""

    slots: np.ndarray
    slot_of_class: np.ndarray  # Undoes the renumbering of `tabulate`.
    pools: np.ndarray
    totals: np.ndarray  # Of each pool's normal scores.
    members: np.ndarray
    units: np.ndarray
    keys: np.ndarray
    order: np.ndarray
    sorting: SortSpace
    sample: Sample
    bins: np.ndarray
    picks: np.ndarray
    inverses: np.ndarray


def make_space(layout: Layout, longest: int) -> Space:
    """Make room for columns that list up to `longest` entries."""
    n_slots, n_classes = len(layout.classes), layout.classes.max() + 1
    n_pools = layout.strata.max() + layout.groups.max() + 2
    n_members = longest + n_slots
    slots = np.zeros(n_slots, _SLOT)
    slots["group"], slots["label"] = layout.groups, layout.classes
    slots["given"] = layout.strata
    sample = Sample(
        np.empty(n_pools, _STRATUM),
        np.empty(n_members, _ATOM),
        np.empty(n_slots, _SHARE),
        np.zeros(n_classes, _CLASS),
        np.zeros(N_TERMS, _TERM),
    )
    return Space(
        slots=slots,
        slot_of_class=np.empty(n_slots, np.int32),
        pools=np.zeros(n_pools, _POOL),
        totals=np.empty(n_pools, np.int64),
        members=np.empty(n_members, _MEMBER),
        units=np.zeros(n_slots, _MEMBER),
        keys=np.empty(n_members, np.int64),
        order=np.empty(n_members, np.int32),
        sorting=make_sort_space(n_members),
        sample=sample,
        bins=np.empty(MOST_BINS, np.int64),
        picks=np.empty(_MOST_PICKS, _PICK),
        inverses=np.empty((MOST_LISTED_CLASSES, MOST_LISTED_CLASSES, N_TERMS)),
    )
