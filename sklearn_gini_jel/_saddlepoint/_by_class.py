"""How each class differs from the other classes of its strata."""

import numpy as np
from scipy import sparse

from .._runtime._compile import compiled, int64, kernel
from .._statistic._by_class import EFFECTS, spread_ranks
from .._tabulate import Labels
from .._tabulate._block import Block
from .._tabulate._cells import Workspace
from .._tabulate._layout import Layout
from .._tabulate._tables import Tables, prepare, tabulate
from ._column import effect_size
from ._roles import assign_roles
from ._sample import gather
from ._scores import align, list_members, rank_in_pools
from ._space import Space, make_space


def stratified_effects(block: Block, labels: Labels, layout: Layout) -> np.ndarray:
    """Return columns x classes x `EFFECTS`."""
    tables, workspace = prepare(block, layout.slots)
    space = make_space(layout, len(tables.sorted_labels))
    out = np.zeros((len(block.positions), len(labels.class_sizes), len(EFFECTS)))
    _write_effects(tables, layout.slots, workspace, space, labels.min_class_size, out)
    n_pairs = out[..., :1]
    out[..., 1:3] = 0.5 + out[..., 1:3] / np.where(n_pairs > 0, n_pairs, np.nan)
    slots = np.arange(len(layout.classes))
    in_class = sparse.csr_array((np.ones(len(slots)), (slots, layout.classes)))
    out[..., 0] = tables.margins.class_sizes @ in_class
    return out


@kernel
def _add_wins(
    members: np.ndarray,
    space: Space,
    counts: np.ndarray,
    ranks: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add each class's centred ranks. As in van Elteren's test, over n_s."""
    sample = space.sample
    for stratum in sample.strata[: gather(members, space.order, space.pools, sample)]:
        own = slice(stratum.first_atom, stratum.stop_atom)
        for atom in range(stratum.first_atom, stratum.stop_atom):
            counts[atom] = sample.atoms[atom].count
        spread_ranks(counts[own], int64(stratum.rows), ranks[own])
    for member in members:
        rows, own_out = space.pools[member.pool].rows, out[member.label]
        own_out[1] += member.count * ((member.below + 0.5 * member.tied) / rows - 0.5)
        own_out[2] += member.count * (ranks[member.atom] / rows - 0.5)


@compiled
def _write_effects(
    tables: Tables,
    slots: Labels,
    workspace: Workspace,
    space: Space,
    min_class_size: int,
    out: np.ndarray,
) -> None:
    """The first effect holds the pairs that were compared, and the AUCs their sums."""
    classes, pools = space.sample.classes, space.pools
    for column in range(len(out)):
        cells = workspace.cells[: tabulate(column, tables, slots, workspace)[0]]
        sizes = tables.margins.class_sizes[column]
        is_aligned = assign_roles(
            space.slots, sizes, min_class_size, classes, pools, space.units
        )[2]
        for slot in space.slots:
            if slot.rows:
                others = 1.0 - slot.rows / pools[slot.given].rows
                out[column, slot.label, 0] += slot.rows * others
        members = space.members[: list_members(cells, tables.new_codes, space)]
        if not len(members):
            continue
        rank_in_pools(members, space)
        _add_wins(
            members, space, workspace.counts, workspace.pseudo_values, out[column]
        )
        if is_aligned:
            align(members, space)
            rank_in_pools(members, space)
        effect_size(members, space)
        for label in range(len(classes)):
            out[column, label, 3] = classes[label].effect
