"""The permutation law of one design: listed or simulated, and cached."""

import math
from functools import lru_cache

import numpy as np

from ._curve import NOTHING_KNOWN, Curve, lowest_tie
from ._design import Design
from ._enumeration import CELLS_AT_ONCE, listed_curve
from ._monte_carlo._sampler import Sampler
from ._monte_carlo._simulation import simulated_curve

N_RUNS = 4  # A simulated law pools these, so that a blend can take only some.
_FEW_TABLES = 4_000  # With more tables than this, only a sample is scored.
_SAMPLED_DRAWS = 13_333  # About 40 then fall beyond p = 0.003.
_AS_GOOD_AS_ALL = 1e9  # Draws. A p-value of 0.001 then has six true digits.
_MOST_CELLS_IF_ASKED = 1_000_000_000
_DRAWS_AT_ONCE = 100_000  # This bounds the memory, however many are asked for.


def curve_of(
    design: Design, seed: int, reach: float, is_quick: bool, n_runs: int = N_RUNS
) -> Curve:
    """The law, known at least up to W = `reach`. Going further changes none of it.

    If it `is_quick`, as for "auto", only a sample of the listed tables is scored.
    """
    is_listed = design.can_be_listed(CELLS_AT_ONCE * n_runs / N_RUNS)
    runs = _shelf(design.digest, seed, is_quick, is_listed)
    n_runs = 1 if is_listed else n_runs
    for run, curve in enumerate(runs[:n_runs]):
        if not curve.passes(reach):
            # Extending a simulation starts it over, so it is extended generously.
            further = max(reach, 2 * curve.statistics[-1])
            runs[run] = _find_curve(design, seed, further, is_quick, is_listed, run)
    return Curve.pooled(runs[:n_runs])


@lru_cache(maxsize=4096)
def _shelf(digest: bytes, seed: int, is_quick: bool, is_listed: bool) -> list[Curve]:
    """Holds the longest curve of each run, in 64 kB at most. Threads need no lock."""
    return [NOTHING_KNOWN] * N_RUNS


forget_curves = _shelf.cache_clear


def _find_curve(
    design: Design, seed: int, reach: float, is_quick: bool, is_listed: bool, run: int
) -> Curve:
    if not is_listed:
        return simulated_curve(Sampler(design, seed, run), reach)
    is_sampled = is_quick and design.log_tables > math.log(_FEW_TABLES)
    if is_sampled:
        curve = listed_curve(design, _SAMPLED_DRAWS, design.rng(seed).random())
    else:
        curve = listed_curve(design, _AS_GOOD_AS_ALL)
    return curve.thinned() if len(curve.tails) > _FEW_TABLES else curve


def permutation_pvalues(
    design: Design, seed: int, statistics: np.ndarray, is_quick: bool
) -> np.ndarray:
    """Estimate P(W* >= W). Values below the resolution only mean "below it"."""
    pvalues = curve_of(design, seed, statistics.max(), is_quick).reaching(statistics)
    return np.maximum(pvalues, math.exp(-design.log_labellings))


def resampled_pvalues(
    design: Design, seed: int, statistics: np.ndarray, n_resamples: float
) -> np.ndarray:
    """A plain permutation test; as in SciPy, exact if that takes no more resamples."""
    if design.log_labellings <= math.log(n_resamples) + 1e-9:
        if design.can_be_listed(_MOST_CELLS_IF_ASKED):
            return listed_curve(design).reaching(statistics)
        if math.isinf(n_resamples):
            raise ValueError(
                "method has n_resamples=inf, but a column has too many permutations "
                "to list. Pass a finite n_resamples, or method='permutation'."
            )
    sampler = Sampler(design, seed)
    lowered = lowest_tie(statistics)
    exceedances = np.zeros(len(statistics))
    for done in range(0, int(n_resamples), _DRAWS_AT_ONCE):
        seeds = sampler.new_seeds(min(_DRAWS_AT_ONCE, int(n_resamples) - done))
        draws = np.sort(sampler.statistics(seeds))
        exceedances += len(draws) - np.searchsorted(draws, lowered)
    return (exceedances + 1) / (n_resamples + 1)
