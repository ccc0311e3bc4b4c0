"""The layouts and the kinds of column in the study of groups and strata."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from examples.studies.support.common import labels_of

Rng = np.random.Generator


class Layout(NamedTuple):
    y: np.ndarray
    groups: np.ndarray | None = None
    strata: np.ndarray | None = None


def of_table(counts: list[list[int]]) -> tuple[np.ndarray, np.ndarray]:
    """Each row's class and line, where a line of `counts` holds its class sizes."""
    return np.divmod(labels_of(np.ravel(counts)), len(counts[0]))[::-1]


def batches(counts: list[list[int]]) -> Layout:
    y, strata = of_table(counts)
    return Layout(y, None, strata)


def subjects(counts: list[list[int]]) -> Layout:
    return Layout(*of_table(counts))


def donors(*sizes: list[int]) -> Layout:
    """The sizes of each class's groups."""
    return subjects(
        np.vstack(
            [
                np.outer(each, np.eye(len(sizes), dtype=int)[k])
                for k, each in enumerate(sizes)
            ]
        )
    )


def with_strata(layout: Layout, strata_of: Callable[[Layout], np.ndarray]) -> Layout:
    return layout._replace(strata=strata_of(layout).astype(int))


LAYOUTS = {
    "12 batches of 5+5": batches([[5, 5]] * 12),
    "4 confounded batches": batches([[36, 4], [20, 10], [10, 20], [4, 36]]),
    "6 batches, a rare class": batches([[30, 1], [30, 0], [25, 4]] * 2),
    "5 confounded batches, 4 classes": batches(
        [[20, 8, 2, 0], [4, 20, 6, 1], [0, 5, 20, 2], [9, 9, 9, 3], [2, 0, 9, 4]]
    ),
    "30 pairs": subjects([[1, 1]] * 30),
    "25 sets of 3+1": batches([[3, 1]] * 25),
    "10+10 donors of 20": donors([20] * 10, [20] * 10),
    "15 donors of 2, 15 of 20": donors([2] * 15, [20] * 15),
    "30 donors of 3, 5 of 12": donors([3] * 30, [12] * 5),
    "6+6 donors of 2 to 12": donors([2, 4, 6, 8, 10, 12], [12, 10, 8, 6, 4, 2]),
    "8+8+8 donors of 5": donors(*[[5] * 8] * 3),
    "20 subjects of 4+4": subjects([[4, 4]] * 20),
    "25 subjects of 1+10": subjects([[1, 10]] * 25),
    "Subjects and donors": subjects([[4, 4], [6, 0], [0, 3], [2, 5]] * 7),
    "Donors in confounded batches": with_strata(
        donors([6] * 16, [6] * 16), lambda each: (each.groups % 4 == 0) ^ (each.y == 1)
    ),
    "Donors across 4 lanes": with_strata(
        donors([10] * 10, [10] * 10), lambda each: np.arange(200) * 7 // 3 % 4
    ),
    "Subjects across confounded batches": with_strata(
        subjects([[4, 4]] * 20), lambda each: (np.arange(160) % 4 == 0) ^ (each.y == 1)
    ),
}
KINDS: dict[str, Callable[[Rng, np.ndarray], np.ndarray]] = {
    "continuous": lambda rng, Z: Z,
    "ordinal": lambda rng, Z: np.digitize(Z, [-1.5, -0.5, 0.5, 1.5]),
    "sparse": lambda rng, Z: rng.poisson(np.exp(0.8 * Z - 2.3)),
    "missing": lambda rng, Z: np.where(rng.random(Z.shape) < 0.25, np.nan, Z),
}


def latent(
    rng: Rng, layout: Layout, width: int, shift: float = 0.0, spread: float = 1.0
) -> np.ndarray:
    """Normal noise, plus an effect of the same size for each group and stratum."""
    is_second = layout.y[:, np.newaxis] == 1
    Z = rng.normal(size=(len(is_second), width)) * np.where(is_second, spread, 1.0)
    for codes in layout[1:]:
        if codes is not None:
            Z += rng.normal(size=(codes.max() + 1, width))[codes]
    return Z + shift * is_second
