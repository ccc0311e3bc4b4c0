"""The one rule by which the studies judge a level.

A cell's draws are fixed beforehand, and its measured rate must be within the bound. No
standard error is forgiven, and no cell is drawn again. `N_DRAWS` makes that fair: at
0.001 a true p-value passes 40 times, and the tightest bound allows 60.
"""

from collections.abc import Sequence

import numpy as np
from _common import print_table

ALPHAS = np.array([0.05, 0.01, 1e-3])
N_DRAWS = 40_000


def rates(pvalues: np.ndarray) -> np.ndarray:
    """The share of the last axis that passes each of `ALPHAS`, over that alpha."""
    return (pvalues[..., np.newaxis] <= ALPHAS).mean(axis=-2) / ALPHAS


def mean_and_error(batches: Sequence[np.ndarray]) -> np.ndarray:
    """Over batches that have equally many draws, and are independent."""
    errors = np.std(batches, axis=0, ddof=1) / np.sqrt(len(batches))
    return np.array([np.mean(batches, axis=0), errors])


def figures(cell: np.ndarray) -> str:
    """`cell` is (rates, standard errors) x levels."""
    return " / ".join(map("{:.2f} ± {:.2f}".format, *cell))


def report_highest(
    names: Sequence[str], cells: np.ndarray, tests: Sequence[str], most: Sequence[float]
) -> bool:
    """Print the highest rates and all that pass a bound; say whether none does.

    `cells` are cells x (rates, standard errors) x tests x levels.
    """
    levels = [*ALPHAS, 1e-6][: len(most)]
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
    outside = [
        "{}, {}, at {:g}: {:.2f} ± {:.2f}".format(
            names[at], tests[test], levels[level], *cells[at, :, test, level]
        )
        for at, test, level in np.argwhere(~(cells[:, 0] <= np.array(most)))
    ]
    print("\nOutside the bounds:", *outside or ["none"], sep="\n- ")
    return not outside
