"""A table's numeric columns and its categories' levels, as features to describe."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ._adapters import adapt
from ._categories import Levels
from ._columns import Columns
from ._survey import Group


class Features(NamedTuple):
    names: list[str]
    sources: np.ndarray  # The column that each comes from.
    parts: list[tuple[Columns, np.ndarray]]  # With the feature at each position.


def features_of(columns: Columns) -> Features:
    """In the order of the columns. Those that cannot be read are left out."""
    are_unordered = columns.are_unordered()
    places = np.zeros(columns.n_columns, int)
    readable = {each for group in columns.groups for each in group.positions.tolist()}
    names = list[str]()
    sources = list[int]()
    parts = [(columns.subset(~are_unordered), places)]
    for position, name in enumerate(columns.feature_names()):
        if are_unordered[position]:
            levels = Levels(columns.table.factors(position), columns.is_missing_lowest)
            own = np.arange(len(levels.names))
            outline = adapt(sparse.coo_array((columns.n_rows, len(own))), "X")
            groups = [Group(own, levels.block, levels.n_entries)]
            parts.append(
                (
                    Columns(outline, groups, {}, {}, is_missing_lowest=False),
                    len(names) + own,
                )
            )
            names += [f"{name}={level}" for level in levels.names]
        elif position in readable:
            places[position] = len(names)
            names.append(name)
        sources += [position] * (len(names) - len(sources))
    return Features(names, np.array(sources), parts)
