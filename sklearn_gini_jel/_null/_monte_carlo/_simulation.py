"""One run of the Monte Carlo: plain draws, then recombination or splitting.

It goes only as far as it is asked to. The steps depend on the sampler alone, so going
further never changes what came before.
"""

from collections.abc import Iterator

import numpy as np

from .._curve import Curve
from ._forecast import forecast
from ._recombination import recombined_curve
from ._sampler import Sampler
from ._splitting import splitting_rounds
from ._walk import STATISTIC

# With four runs, the standard error is 4% at p = 0.05, and 8% at 0.01.
_DRAWS = np.array([100, 400, 3_600])
_EXCEEDANCES = np.array([20, 32])  # The draws behind a p-value: first, and later.


def simulated_curve(
    sampler: Sampler, reach: float, recombines: bool = False, effort: int = 1
) -> Curve:
    """The tail up to W = `reach`, or to `RESOLUTION`. The studies raise `effort`."""
    return Curve.up_to(reach, _steps(sampler, recombines, effort)).thinned()


def _steps(sampler: Sampler, recombines: bool, effort: int) -> Iterator[Curve]:
    n_first, n_pilot, n_all = effort * _DRAWS
    first_leaders, n_leaders = effort * _EXCEEDANCES
    seeds = sampler.new_seeds(n_pilot)
    scores = sampler.draw_scores(seeds[:n_first])
    yield Curve.of_draws(scores[:, STATISTIC], first_leaders)
    if recombines:
        yield recombined_curve(sampler, effort)
    scores = np.concatenate([scores, sampler.draw_scores(seeds[n_first:])])
    yield Curve.of_draws(scores[:, STATISTIC], n_leaders)
    seeds, scores = screened(sampler, seeds, scores, n_all, n_leaders)
    yield Curve.of_draws(scores[:, STATISTIC], n_leaders)
    yield from splitting_rounds(sampler, seeds, scores, n_leaders, effort)


def screened(
    sampler: Sampler,
    pilot: np.ndarray,
    pilot_scores: np.ndarray,
    n_draws: int,
    n_leaders: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Extend a pilot's seeds and scores to `n_draws`, but score only promising draws.

    A draw is skipped if its forecast is under that of all the pilot's leaders. One of
    the pilot's own such tables then stands in for it.
    """
    seeds = np.concatenate([pilot, sampler.new_seeds(n_draws - len(pilot))])
    forecasts = forecast(sampler.design, sampler.storage, seeds)
    of_pilot, of_new = np.split(forecasts, [len(pilot)])
    leaders = pilot_scores[:, STATISTIC].argpartition(-n_leaders)[-n_leaders:]
    low = (of_pilot < of_pilot[leaders].min()).nonzero()[0]
    kept = seeds[len(pilot) :][of_new > of_pilot[low].max(initial=-np.inf)]
    stand_ins = low.take(np.arange(len(of_new) - len(kept)), mode="wrap")
    return (
        np.concatenate([pilot, kept, pilot[stand_ins]]),
        np.concatenate(
            [pilot_scores, sampler.draw_scores(kept), pilot_scores[stand_ins]]
        ),
    )
