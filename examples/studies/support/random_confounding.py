"""Random designs in which covariates and strata drive both the target and the noise."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import softmax

Rng = np.random.Generator

FAMILIES = [
    "linear in raw values",
    "nearly collinear",
    "curved",
    "products",
    "slopes by level",
    "slopes by stratum",
    "coded batches",
    "a step in one",
    "a step in two",
]
ACTIONS = ["location", "spread", "counts"]
# How a standard normal covariate is shown to the test.
_SHOWN = {
    "normal": lambda z: z,
    "lognormal": lambda z: np.exp(0.8 * z),
    "rounded": lambda z: np.round(3 * z),
    "uniform": lambda z: np.argsort(np.argsort(z)) / len(z),
}


class Confounded(NamedTuple):
    family: str
    action: str
    n_rows: int
    n_classes: int
    kinds: tuple[str, ...]  # Of the numeric covariates.
    n_levels: tuple[int, ...]  # Of the categorical ones.
    stratum_size: int  # 0 for none.
    groups: str  # "", "donors" or "subjects".
    group_size: int
    strength: float
    is_rare: bool

    def __str__(self) -> str:
        parts = [f"{self.family}, on {self.action}", f"{self.n_rows:,} rows"]
        parts += [f"{self.n_classes} classes" + ", one rare" * self.is_rare]
        parts += [f"{len(self.kinds)} numbers", f"levels {self.n_levels}"]
        parts += [f"strata of {self.stratum_size}"] * bool(self.stratum_size)
        parts += [f"{self.groups} of {self.group_size}"] * bool(self.groups)
        return "; ".join(parts)


class Rows(NamedTuple):
    driver: np.ndarray  # Standardised.
    units: np.ndarray  # Rows of one unit share their target.
    options: dict  # For the test.


def draw_design(rng: Rng, family: str) -> Confounded:
    def log_uniform(low: float, high: float) -> int:
        return round(np.exp(rng.uniform(np.log(low), np.log(high))))

    n_rows = log_uniform(300, 5_000)
    groups = rng.choice(["", "donors", "subjects"], p=[0.7, 0.15, 0.15]).item()
    group_size = log_uniform(2, n_rows / 100) if groups else 1
    n_units = n_rows // group_size
    n_levels = [log_uniform(3, n_units / 20) for _ in range(rng.integers(3))]
    if family == "slopes by level":
        n_levels.insert(0, log_uniform(2, min(12, n_units / 30)))
    stratum_size = 0
    if family == "slopes by stratum" or rng.random() < 0.4:
        fewest = 25 if family == "slopes by stratum" else 8
        stratum_size = group_size * log_uniform(fewest, n_units / 2)
    return Confounded(
        family,
        rng.choice(ACTIONS).item(),
        n_units * group_size,
        rng.choice([2, 2, 2, 3, 3, 5]).item(),
        tuple(rng.choice(list(_SHOWN), rng.integers(2, 7)).tolist()),
        tuple(n_levels),
        stratum_size,
        groups,
        group_size,
        rng.uniform(0.6, 1.5),
        n_units >= 500 and rng.random() < 0.25,
    )


def draw_rows(rng: Rng, design: Confounded) -> Rows:
    """With donors, the covariates are the donor's, but for one unrelated number."""
    groups = np.arange(design.n_rows) // design.group_size
    units = groups if design.groups == "donors" else np.arange(design.n_rows)
    firsts = np.unique(units, return_index=True)[1]
    Z = rng.normal(size=(len(firsts), len(design.kinds)))
    shown = [_SHOWN[kind](z) for kind, z in zip(design.kinds, Z.T, strict=True)]
    Z = np.column_stack(
        [
            s / 3 if k == "rounded" else z
            for k, s, z in zip(design.kinds, shown, Z.T, strict=True)
        ]
    )
    levels = [rng.integers(n, size=len(Z)) for n in design.n_levels]
    strata = firsts // (design.stratum_size or design.n_rows)
    driver = _standardised(_driver(rng, design.family, Z, shown, levels, strata))
    for codes in (*levels, strata):
        driver += rng.normal(0, 0.4, codes.max() + 1)[codes]

    table = pd.DataFrame(np.column_stack(shown)[units]).add_prefix("z")
    for j, codes in enumerate(levels):
        table[f"c{j}"] = pd.Categorical(codes[units])
    if design.groups == "donors":
        table["of the row"] = rng.normal(size=design.n_rows)
    options = {
        "covariates": table,
        "strata": strata[units] if design.stratum_size else None,
        "groups": groups if design.groups else None,
    }
    return Rows(_standardised(driver)[units], units, options)


def _standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / values.std()


def _driver(
    rng: Rng, family: str, Z: np.ndarray, shown: list, levels: list, strata: np.ndarray
) -> np.ndarray:
    """It may change `shown`."""
    slopes, (first, second) = rng.normal(size=Z.shape[1]), rng.uniform(-0.8, 0.8, 2)
    if family == "linear in raw values":
        return slopes @ [_standardised(each) for each in shown]
    if family == "nearly collinear":  # Such as a start, and an end soon after it.
        shown[1] = shown[0] + 10 ** rng.uniform(-2.5, -0.7) * shown[0].std() * Z[:, 1]
        return Z[:, 1]
    if family == "curved":
        return np.sin(1.5 * Z[:, 0] + first) + second * Z[:, 1] ** 2 + 0.2 * Z @ slopes
    if family == "products":
        return Z[:, : rng.integers(2, 4)].prod(axis=1) + 0.2 * Z @ slopes
    if family.startswith("slopes"):
        codes = levels[0] if family == "slopes by level" else strata
        return Z[:, 0] * rng.normal(size=codes.max() + 1)[codes]
    if family == "coded batches":
        shown[0] = rng.integers(rng.integers(5, len(Z) // 15 + 1), size=len(Z))
        return rng.normal(size=shown[0].max() + 1)[shown[0]]
    is_past = Z[:, 0] > first
    if family == "a step in two":
        is_past &= Z[:, 1] > second
    return _standardised(is_past * 1.0) + 0.1 * Z @ slopes


def draw_classes(rng: Rng, design: Confounded, rows: Rows) -> np.ndarray:
    driver = rows.driver[np.unique(rows.units, return_index=True)[1]]
    while True:
        logits = design.strength * np.outer(
            driver, np.linspace(-0.5, 0.5, design.n_classes)
        )
        logits[:, -1] -= design.is_rare * np.log(20 / (design.n_classes - 1))
        y = (softmax(logits, 1).cumsum(axis=1) < rng.random((len(driver), 1))).sum(
            axis=1
        )
        if np.bincount(y, minlength=design.n_classes).min() >= 3:
            return y[rows.units]


def draw_noise(rng: Rng, design: Confounded, rows: Rows, width: int) -> np.ndarray:
    """Columns that depend on the target only through the covariates and strata."""
    driver, noise = rows.driver[:, np.newaxis], rng.normal(size=(design.n_rows, width))
    if (groups := rows.options["groups"]) is not None:
        noise += 0.7 * rng.normal(size=(groups[-1] + 1, width))[groups]
    if design.action == "spread":
        return np.exp(0.5 * driver) * noise
    if design.action == "counts":
        bases = rng.uniform(-3.5, 1, width)
        return rng.poisson(np.exp(np.minimum(0.8 * driver + 0.3 * noise + bases, 9)))
    return driver + noise
