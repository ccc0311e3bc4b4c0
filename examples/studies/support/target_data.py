"""Made-up grades, numbers and survival times, for the studies of scored targets."""

from collections.abc import Callable

import numpy as np
from scipy import stats

from examples.studies.support.random_confounding import Confounded, Rows

Rng = np.random.Generator
Draw = Callable[[Rng, tuple[int, ...]], np.ndarray]

MARGINS: dict[str, Draw] = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "lognormal": lambda rng, shape: rng.lognormal(0, 1.5, shape),
    "counts": lambda rng, shape: rng.poisson(1.0, shape),
    "five grades": lambda rng, shape: rng.integers(5, size=shape),
    "mostly zero": lambda rng, shape: rng.random(shape) * (rng.random(shape) < 0.1),
    "2.5% ones": lambda rng, shape: rng.random(shape) < 0.025,
}


def censored(
    rng: Rng, rates: np.ndarray, events: float, scale: np.ndarray | float = 1
) -> np.ndarray:
    """Exponential times, of which about that share are events. `scale` is follow-up."""
    times = rng.exponential(1 / rates)
    ends = rng.exponential(events / (1 - events), len(rates)) * scale
    return np.c_[times <= ends, np.minimum(times, ends)]


def draw_target(rng: Rng, name: str, n_rows: int) -> np.ndarray:
    """`name` is a margin, "a rare grade", or such as "20% events"."""
    if name == "a rare grade":
        return rng.permutation(np.append(np.arange(n_rows - 3) % 4, [4, 4, 4]))
    while True:
        if name.endswith("events"):
            y = censored(rng, np.ones(n_rows), int(name.partition("%")[0]) / 100)
            if y[:, 0].sum() >= 2:
                return y
        elif np.ptp(y := MARGINS[name](rng, (n_rows,)) * 1.0):
            return y


def kind_of(y: np.ndarray) -> str:
    return "survival" if y.ndim == 2 else "continuous"


def _unit_driver(design: Confounded, rows: Rows) -> np.ndarray:
    return design.strength * rows.driver[np.unique(rows.units, return_index=True)[1]]


def _frailty(rng: Rng, design: Confounded, rows: Rows) -> np.ndarray | float:
    groups = rows.options["groups"]
    return (
        rng.normal(0, 0.7, groups[-1] + 1)[groups] if design.groups == "subjects" else 0
    )


def confounded_number(rng: Rng, design: Confounded, rows: Rows) -> np.ndarray:
    """The design's number of classes picks the form: a number, counts or grades."""
    driver = _unit_driver(design, rows)
    y = driver + rng.normal(size=len(driver)) + _frailty(rng, design, rows)
    if design.is_rare:
        y = np.maximum(y, np.quantile(y, 0.8))
    elif design.n_classes == 3:
        y = rng.poisson(np.exp(np.minimum(0.7 * y, 9)))
    elif design.n_classes == 5:
        y = np.digitize(y, np.quantile(y, [0.3, 0.6, 0.8, 0.95]))
    return y[rows.units]


def confounded_times(rng: Rng, design: Confounded, rows: Rows) -> np.ndarray:
    """With three classes in the design, follow-up depends on the confounder too."""
    driver = _unit_driver(design, rows).clip(-6, 6)
    rates = np.exp(0.7 * driver + _frailty(rng, design, rows))
    scale = np.exp(0.5 * driver * (design.n_classes == 3))
    return censored(rng, rates, 0.08 if design.is_rare else 0.6, scale)[rows.units]


def cox_score_pvalues(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The score test of a Cox model for each column, with Breslow's ties."""
    order = np.argsort(-y[:, 1], kind="stable")
    X, is_event, times = X[order] - X.mean(axis=0), y[order, 0] > 0, -y[order, 1]
    at_risk = times.searchsorted(times[is_event], "right")
    mean, square = ((X**k).cumsum(axis=0)[at_risk - 1].T / at_risk for k in (1, 2))
    scores, variances = (
        (X[is_event].T - mean).sum(axis=1),
        (square - mean**2).sum(axis=1),
    )
    return stats.chi2.sf(scores**2 / np.maximum(variances, 1e-12), 1)
