"""The one rule by which the studies judge a level, and the one table of bounds.

A cell's draws are fixed beforehand, and its measured rate must be within the bound. No
standard error is forgiven, and no cell is drawn again. `N_DRAWS` makes that fair: a
true p-value then has a standard error of a tenth of its bound at 0.001, or less.
"""

from collections.abc import Sequence

import numpy as np

from examples.studies.support.common import print_table

LEVELS = np.array([0.05, 0.01, 1e-3, 1e-6])
ALPHAS = LEVELS[:3]  # Those that plain draws can reach.
N_DRAWS = 40_000

# The most false positives over alpha, at each of `LEVELS`.
BOUNDS = {
    "default": np.array([1.2, 1.2, 1.5, 2.0]),
    "saddlepoint": np.array([1.25, 1.4, 1.6, 3.0]),
    "mean of a sweep": np.array([1.2, 2.0, 2.0, np.inf]),
    # For a family of a sweep, and for designs in which no relabelling is exact.
    "approximate": np.array([1.5, np.inf, np.inf, np.inf]),
}
# The least share of its level that a continuous column uses, at 0.05 and 0.01.
LEAST_USED = {"usual": np.array([0.8, 0.8]), "tiny class": np.array([0.7, 0.45])}

# Shortfalls that are not mended, each with its figure. One that gets worse by more than
# `_SLACK` fails its study. docs/calibration.md lists them.
KNOWN_LIMITS: dict[str, float] = {
    "saddlepoint, 197+3, continuous, used at 0.05": 0.66,
    "saddlepoint, 197+3, continuous, used at 0.01": 0.40,
    "default, 25+25, five-level, tails, at 0.01": 1.21,
    "default, 20,000+30, continuous, uniform, at 0.002": 1.53,
    "default, 20,000+30, continuous, tails, at 0.002": 1.56,
    "default, 20,000+30, five-level, tails, at 0.002": 1.56,
    "the worst near copy, over 1e-6": 2.0,
    "real series of 300, least % at 0.05": 1.49,
    "the level that continuous columns use": 0.6,
    "the share flagged": 0.073,
    "the worst design": 0.267,
    "a line, behind Spearman": 0.075,
}
_SLACK = 1.1


def holds(name: str, value: float, bound: float, is_least: bool = False) -> bool:
    """Whether a figure is within its bound, or no worse than its known limit."""
    if value >= bound if is_least else value <= bound:
        return True
    known = KNOWN_LIMITS.get(name)
    is_known = known is not None and (
        value >= known / _SLACK if is_least else value <= known * _SLACK
    )
    verdict = "Known limit" if is_known else "Outside the bounds"
    print(f"\n{verdict}: {name}: {value:.3f}, against {bound:g}")
    return is_known


def rates(pvalues: np.ndarray) -> np.ndarray:
    """The share of the last axis that passes each of `ALPHAS`, over that alpha."""
    return (pvalues[..., np.newaxis] <= ALPHAS).mean(axis=-2) / ALPHAS


def mean_and_error(batches: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
    """Over batches that have equally many draws, and are independent."""
    errors = np.std(batches, axis=0, ddof=1) / np.sqrt(len(batches))
    return np.array([np.mean(batches, axis=0), errors])


def figures(cell: np.ndarray) -> str:
    """`cell` is (rates, standard errors) x levels."""
    return " / ".join(map("{:.2f} ± {:.2f}".format, *cell))


def bound_at(alpha: float, kind: str) -> float:
    """A level between two of `LEVELS` has the bound of the smaller."""
    return BOUNDS[kind][np.sum(alpha < LEVELS)]


def report_highest(
    names: Sequence[str],
    cells: np.ndarray,
    tests: Sequence[str],
    kind: str = "saddlepoint",
    levels: np.ndarray = LEVELS,
) -> bool:
    """Print the highest rates, and say whether all are within the bounds of `kind`.

    `cells` are cells x (rates, standard errors) x tests x levels.
    """
    levels = levels[: cells.shape[3]]
    most = [bound_at(alpha, kind) for alpha in levels]
    print_table(
        f"The highest rate over alpha, of {len(cells)} cells",
        ["Level", "Bound", *tests],
        (
            [f"{alpha:g}", most[level]]
            + [
                "{:.2f} ± {:.2f} ({})".format(*cells[at, :, test, level], names[at])
                for test, at in enumerate(cells[:, 0, :, level].argmax(axis=0))
            ]
            for level, alpha in enumerate(levels)
        ),
    )
    verdicts = [
        holds(f"{kind}, {names[at]}, {tests[test]}, at {levels[k]:g}", rate, most[k])
        for (at, test, k), rate in np.ndenumerate(cells[:, 0])
    ]
    return all(verdicts)


def uses_its_level(name: str, found: np.ndarray, least: np.ndarray) -> bool:
    """`found` are the rates over alpha at `ALPHAS`; `least` has the first few."""
    verdicts = [
        holds(f"{name}, used at {alpha:g}", rate, bound, is_least=True)
        for alpha, rate, bound in zip(ALPHAS, found, least, strict=False)
    ]
    return all(verdicts)
