"""A plain permutation test of the undiscounted statistic, within strata."""

from typing import NamedTuple

import numpy as np

from .._runtime._compile import int64, kernel
from .._runtime._random import below, random_bits
from ._quadratic import TIE, clear_sums, solve_for_sums, statistic_of, totals_of
from ._space import N_TERMS, Sample


class Draws(NamedTuple):
    number: int
    stream: np.ndarray
    labels: np.ndarray  # Room for one for each row.


@kernel
def _relabel(
    stratum: np.record, sample: Sample, labels: np.ndarray, draws: Draws
) -> None:
    """Add the stratum's sums. Its largest atom takes the labels that are left."""
    atoms, classes = sample.atoms, sample.classes
    bulk = stratum.first_atom
    for index in range(stratum.first_atom, stratum.stop_atom):
        bulk = index if atoms[index].count > atoms[bulk].count else bulk
    base = atoms[bulk].scores
    for share in sample.shares[stratum.first_share : stratum.stop_share]:
        for j in range(N_TERMS):
            classes[share.label].sums[j] += share.count * base[j]
    row = 0
    for index in range(stratum.first_atom, stratum.stop_atom):
        for _ in range(atoms[index].count * (index != bulk)):
            other = row + int64(below(random_bits(draws.stream), len(labels) - row))
            labels[row], labels[other] = labels[other], labels[row]
            for j in range(N_TERMS):
                classes[labels[row]].sums[j] += atoms[index].scores[j] - base[j]
            row += 1


@kernel
def count_reaching(
    strata: np.ndarray, sample: Sample, statistic: float, mean: float, draws: Draws
) -> int:
    """How many random relabellings reach the statistic."""
    row = 0
    for share in sample.shares[: strata[len(strata) - 1].stop_share]:
        for _ in range(share.count):
            draws.labels[row], row = share.label, row + 1
    n_reaching = 0
    for _ in range(draws.number):
        clear_sums(sample.classes)
        row = 0
        for stratum in strata:
            _relabel(stratum, sample, draws.labels[row : row + stratum.rows], draws)
            row += stratum.rows
        for j in range(N_TERMS):
            solve_for_sums(strata, sample, j)
        total, variance = totals_of(sample.terms)
        n_reaching += statistic_of(total, mean, variance) >= TIE * statistic
    return n_reaching
