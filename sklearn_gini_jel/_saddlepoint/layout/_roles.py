"""Decides with which rows each subgroup is ranked, and with which it is compared.

Missing values can turn a pair into a single. So the arrays here have a row for each
*pattern* of gaps, and a place in it for each subgroup. Complete columns share one row.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._tabulate._layout import NO_GROUP, Layout
from ..._tabulate._pools import Partition
from ..arrays._sums import partition, renumbered, set_totals

_LEAST_RANKED = 8  # Ranks within smaller strata say little more than signs.


class Flags(NamedTuple):
    """One of each for each pattern."""

    is_aligned: np.ndarray
    has_units: np.ndarray  # So the units are tested as well as the rows.
    is_crossed: np.ndarray  # Some group lies in several strata.
    mixes_strata: np.ndarray  # Such a group has several classes.


class ZeroSets(NamedTuple):
    """Sets of subgroups that add nothing to a test if all their values are zero.

    The zeros of several subgroups may be listed together, under one of those subgroups.
    """

    zero_subgroups: (
        np.ndarray
    )  # For each subgroup, the one under which its zeros are listed.
    sizes: np.ndarray  # The rows that are listed under each subgroup.
    members: np.ndarray  # The subgroups that list zeros, set by set.
    firsts: np.ndarray  # Where each subgroup's set begins there, and where it ends.
    stops: np.ndarray


@dataclass(frozen=True, eq=False)
class Roles:
    """The code `layout.n_strata + g` means that rows are compared within group g."""

    layout: Layout
    sizes: np.ndarray  # The rows that take part.
    ranked_in: np.ndarray
    tested_in: np.ndarray
    flags: Flags
    n_usable: np.ndarray  # The rows in classes that are large enough.
    zero_subgroups: np.ndarray | None = None  # As `with_shared_zeros` sets them.

    @cached_property
    def labels(self) -> np.ndarray:
        return np.tile(self.layout.classes.astype(np.uint32), len(self.sizes))

    @cached_property
    def pools(self) -> Partition:
        """Aligned rows are ranked all together."""
        is_apart = ~self.flags.is_aligned[:, np.newaxis]
        return partition(self.sizes, self.ranked_in * is_apart)

    @cached_property
    def ranked(self) -> Partition:
        return partition(self.sizes, self.ranked_in)

    @cached_property
    def tested(self) -> Partition:
        return partition(self.sizes, self.tested_in)

    @cached_property
    def compared_rows(self) -> np.ndarray:
        """How many rows of each pattern lie in tested strata with several classes."""
        has_several = self.has_several_classes(self.tested_in)
        return (self.sizes * has_several).sum(axis=1)

    @cached_property
    def n_free(self) -> np.ndarray:
        """The rows of each pattern, less its tested strata."""
        rows = np.maximum(self.tested.rows, 1).reshape(self.sizes.shape)
        return np.rint((self.sizes * (1.0 - 1.0 / rows)).sum(axis=1))

    @cached_property
    def unit_strata(self) -> np.ndarray:
        """Groups of one class are linked by the strata that they share."""
        if not self.flags.is_crossed.any():
            return self.tested_in
        layout = self.layout
        width = self.layout.n_parts
        is_link = (self.sizes > 0) & (self.tested_in < layout.n_strata)
        patterns, subgroups = np.nonzero(is_link & (layout.groups != NO_GROUP))
        ends = layout.strata[subgroups], layout.n_strata + layout.groups[subgroups]
        links = sparse.coo_array(
            (np.ones(len(subgroups)), tuple(patterns * width + end for end in ends)),
            (len(self.sizes) * width,) * 2,
        )
        parts = connected_components(links, directed=False)[1]
        names = (np.unique(parts, return_index=True)[1] % width)[parts]
        return np.take_along_axis(names.reshape(-1, width), self.tested_in, axis=1)

    @cached_property
    def zero_sets(self) -> ZeroSets:
        is_aligned = self.flags.is_aligned
        is_crossed = self.flags.is_crossed
        codes = np.where(is_aligned[:, np.newaxis], self.ranked_in, self.tested_in)
        codes *= ~is_crossed[:, np.newaxis]
        zero_subgroups = members = np.arange(codes.size)
        sizes = self.sizes.ravel()
        if self.zero_subgroups is None:
            codes += self.layout.n_parts * np.arange(len(codes))[:, np.newaxis]
        else:
            zero_subgroups = np.tile(self.zero_subgroups, 2)
            members = np.unique(self.zero_subgroups)
            sizes = np.bincount(self.zero_subgroups, self.sizes[0], codes.size).astype(
                np.int64
            )
        codes = codes.ravel()
        lengths = np.bincount(codes[members])
        stops = lengths.cumsum()[codes]
        members = members[np.argsort(codes[members], kind="stable")].astype(np.uint32)
        zero_subgroups = zero_subgroups.astype(np.uint32)
        return ZeroSets(zero_subgroups, sizes, members, stops - lengths[codes], stops)

    def with_shared_zeros(self, sets: np.ndarray) -> "Roles":
        """For complete sparse columns, whose zeros are listed once for each set.

        The one pattern gets a twin, in which one subgroup lists each set's zeros.
        """
        codes, examples = renumbered(sets)
        return Roles(
            self.layout,
            np.repeat(self.sizes, 2, axis=0),
            np.repeat(self.ranked_in, 2, axis=0),
            np.repeat(self.tested_in, 2, axis=0),
            Flags._make(np.repeat(each, 2) for each in self.flags),
            np.repeat(self.n_usable, 2),
            zero_subgroups=len(sets) + examples[codes],
        )

    def has_several_classes(self, codes: np.ndarray) -> np.ndarray:
        """For each subgroup in use, whether its set has rows of another class."""
        return differs(self.sizes, codes, self.layout.classes)


def assign_roles(layout: Layout, sizes: np.ndarray) -> Roles:
    """`sizes` are the rows that each pattern has in each subgroup."""
    sizes = with_usable_classes(layout, sizes)
    n_usable = sizes.sum(axis=1)
    in_stratum = set_totals(sizes, layout.strata)
    sizes = sizes * (in_stratum > set_totals(sizes, layout.classes_in_strata))
    ranked_in = tested_in = np.broadcast_to(layout.strata, sizes.shape)
    is_centred = has_units = is_crossed = mixes_strata = np.zeros(len(sizes), bool)

    if layout.has_groups:
        grouped = sizes * (layout.groups != NO_GROUP)
        in_group = set_totals(grouped, layout.groups + 1) * (sizes > 0)
        in_unit = set_totals(grouped, layout.units) * (sizes > 0)
        is_mixed = in_group > in_unit
        is_spread = in_group > set_totals(grouped, layout.groups_in_strata)
        tested_in = np.where(is_mixed, layout.n_strata + layout.groups, layout.strata)
        is_crossed = is_spread.any(1)
        mixes_strata = (is_spread & is_mixed).any(1)
        has_units = (in_unit > 1).any(axis=1) | is_crossed

        # Taking off a group's mean leaves its units alike only if they have one size.
        is_even = set_totals(sizes * in_unit, layout.groups + 1) == in_unit * in_group
        is_centred = ((is_even & is_mixed) | (sizes == 0)).all(axis=1)
        is_centred &= has_units & ~is_crossed
        is_refined = (is_centred | ~has_units)[:, np.newaxis]
        ranked_in = np.where(is_refined, tested_in, ranked_in)
        sizes = sizes * differs(sizes, ranked_in, layout.classes)

    if layout.has_spans_of_subjects:
        # A rank within a stratum would depend on who is seen in it later.
        ranked_in = np.zeros_like(ranked_in)

    in_small_strata = sizes * (set_totals(sizes, ranked_in) < _LEAST_RANKED)
    is_aligned = is_centred | (2 * in_small_strata.sum(axis=1) > sizes.sum(axis=1))
    flags = Flags(is_aligned, has_units, is_crossed, mixes_strata)
    return Roles(layout, sizes, ranked_in, tested_in, flags, n_usable)


def with_usable_classes(layout: Layout, sizes: np.ndarray) -> np.ndarray:
    return sizes * (set_totals(sizes, layout.classes) >= layout.min_class_size)


def differs(sizes: np.ndarray, codes: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each subgroup that has rows, whether its set has several labels."""
    is_used = (sizes > 0) * 1.0
    means = set_totals(is_used * labels, codes)
    is_off = is_used * (means != labels * set_totals(is_used, codes))
    return set_totals(is_off, codes) * is_used > 0
