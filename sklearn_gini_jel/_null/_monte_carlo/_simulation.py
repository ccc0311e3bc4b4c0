"""One run of the Monte Carlo, in three stages of more and more random tables.

It goes only as far as it is asked to. The stages depend on the sampler alone, so going
further never changes what came before.
"""

from collections.abc import Iterator

import numpy as np

from .._curve import Curve
from ._forecast import forecast
from ._sampler import Sampler

# With four runs, the standard error is 4% at p = 0.05, 8% at 0.01 and 26% at 0.001.
_FIRST_DRAWS = 100
_PILOT_DRAWS = 400
_ALL_DRAWS = 3_600
# An early stage serves only the p-values that have this many draws behind them.
_FIRST_LEADERS = 20
_PILOT_LEADERS = 32


def simulated_curve(sampler: Sampler, reach: float) -> Curve:
    """The tail up to W = `reach`, or to the largest W that is drawn."""
    return Curve.up_to(reach, _stages(sampler)).thinned()


def _stages(sampler: Sampler) -> Iterator[Curve]:
    pilot = sampler.new_seeds(_PILOT_DRAWS)
    statistics = sampler.statistics(pilot[:_FIRST_DRAWS])
    yield Curve.of_draws(statistics, _FIRST_LEADERS)
    statistics = np.append(statistics, sampler.statistics(pilot[_FIRST_DRAWS:]))
    yield Curve.of_draws(statistics, _PILOT_LEADERS)
    yield Curve.of_draws(screened(sampler, pilot, statistics), n_leaders=0)


def screened(sampler: Sampler, pilot: np.ndarray, statistics: np.ndarray) -> np.ndarray:
    """Extend the W of a pilot's seeds to all the draws, but score only promising ones.

    A draw is skipped if its forecast is under that of all the pilot's leaders. One of
    the pilot's own such tables then stands in for it.
    """
    seeds = sampler.new_seeds(_ALL_DRAWS - len(pilot))
    forecasts = forecast(sampler.design, sampler.storage, np.append(pilot, seeds))
    of_pilot, of_new = np.split(forecasts, [len(pilot)])
    leaders = statistics.argpartition(-_PILOT_LEADERS)[-_PILOT_LEADERS:]
    low = np.flatnonzero(of_pilot < of_pilot[leaders].min())
    kept = seeds[of_new > of_pilot[low].max(initial=-np.inf)]
    stand_ins = low.take(np.arange(len(seeds) - len(kept)), mode="wrap")
    return np.concatenate([statistics, sampler.statistics(kept), statistics[stand_ins]])
