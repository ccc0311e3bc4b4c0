"""Designs in which every column is noise, with each option drawn apart from the rest.

The target and the columns start as latent normal variables. Both follow the same
strata and covariates, and each has its own effects of the groups. So a column says
nothing of the target, once the test is told of those.

To add an option, list its choices in `OPTIONS`, and read it where it acts.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, sparse, stats

from examples.studies.support.outcome_rows import OUTCOME_ROWS, outcome_rows

Rng = np.random.Generator
Design = dict[str, str]


def _cut(latent: np.ndarray, *shares: float) -> np.ndarray:
    return np.digitize(latent, np.quantile(latent, shares))


def _rare(rng: Rng, latent: np.ndarray) -> float:
    """The share of the others. Even a rare class has a few members."""
    return 1 - max(rng.uniform(0.01, 0.06), 4 / len(latent))


TARGETS: dict[str, Callable[[Rng, np.ndarray], np.ndarray]] = {
    "even classes": lambda rng, z: _cut(z, *[[0.5], [1 / 3, 2 / 3]][rng.integers(2)]),
    "a rare class": lambda rng, z: _cut(z, _rare(rng, z)),
    "many classes": lambda rng, z: _cut(
        z, *np.linspace(0, 1, min(13, len(z) // 3))[1:-1]
    ),
    "grades": lambda rng, z: _cut(z, 0.2, 0.5, 0.8),
    "a rare grade": lambda rng, z: _cut(
        z, rng.uniform(0.5, 0.75), max(_rare(rng, z), 0.8)
    ),
    "normal number": lambda rng, z: z,
    "skewed number": lambda rng, z: np.floor(np.exp(1.2 * z)),
    "mostly zero": lambda rng, z: np.maximum(z - np.quantile(z, _rare(rng, z)), 0),
}
EVENTS = {"a few events": 0.0, "5% events": 0.05, "40% events": 0.4, "90% events": 0.9}
COLUMNS: dict[str, Callable[[Rng, np.ndarray], np.ndarray]] = {
    "continuous": lambda rng, Z: Z,
    "rounded": lambda rng, Z: np.round(Z),
    "counts": lambda rng, Z: rng.poisson(
        np.exp(0.8 * Z.clip(max=6) - rng.uniform(0, 3))
    ),
    "flags": lambda rng, Z: np.quantile(Z, 1 - rng.uniform(0.05, 0.3)) < Z,
    "rare flags": lambda rng, Z: np.quantile(Z, 1 - 0.002 * 15 ** rng.random()) < Z,
    "categories": lambda rng, Z: _cut(Z, *np.sort(rng.random(rng.integers(2, 12)))),
}
ROWS = {
    "100 to 300": (100, 300),
    "300 to 1,500": (300, 1_500),
    "1,500 to 5,000": (1_500, 5_000),
}
STRENGTHS = {"weak": 0.3, "moderate": 1.0, "strong": 2.0, "nearly decisive": 5.0}

# Of the covariates and the crossed strata, in time.
MEMORIES = {"changing quickly": 0.7, "changing slowly": 0.97, "random walks": 1.0}


def with_memory(noise: np.ndarray, memory: float) -> np.ndarray:
    """Each row adds that share of the row before it."""
    return signal.lfilter([1.0], [1.0, -memory], noise, axis=0)


def _jumps(rng: Rng, noise: np.ndarray) -> np.ndarray:
    jumps = rng.normal(size=noise.shape) * (rng.random(noise.shape) < 5 / len(noise))
    return jumps.cumsum(axis=0) + 0.2 * noise


def _volatile(rng: Rng, noise: np.ndarray) -> np.ndarray:
    return noise * np.exp(0.2 * with_memory(rng.normal(size=noise.shape), 0.97))


# From independent noise to a series in time.
SERIES: dict[str, Callable[[Rng, np.ndarray], np.ndarray]] = {
    "some memory": lambda rng, e: with_memory(e, rng.uniform(0, 0.95)),
    "random walks": lambda rng, e: with_memory(e, 1.0),
    "trends": lambda rng, e: (
        e + np.outer(np.linspace(-2, 2, len(e)), rng.normal(size=len(e.T)))
    ),
    "levels that jump": _jumps,
    "changing volatility": _volatile,
}

# A choice that is listed twice is drawn twice as often.
OPTIONS: dict[str, list[str]] = {
    "rows": [*ROWS, "100 to 300", "300 to 1,500"],
    "weighting": ["uniform", "tails"],
    "target": [*TARGETS, *EVENTS],
    "follow-up": ["independent", "depends on the columns"],
    "columns": [*COLUMNS],
    "gaps": ["none", "none", "20%"],
    "storage": ["dense", "sparse"],
    "groups": [
        *["none", "none", "even", "wildly uneven", "mostly single"],
        *["holding the target", "nearly holding it"],
    ],
    "strata": ["none", "none", "large", "small", "crossed", "small and crossed"],
    "covariates": ["none", "none", "normal", "skewed"],
    "strength": [*STRENGTHS],
    "time": ["none"] * 10 + [*SERIES],
    "times": ["even", "tied and uneven"],
    "series": ["side by side", "side by side", "staggered", "one after another"],
    "record": ["whole"] * 4 + ["absent rows", "carried forward", "a target of time"],
    "origin": ["given"] * 30 + [*OUTCOME_ROWS],
    "entry": ["at once", "late"],
    "pairs": ["none"] * 12 + ["correlated noise", "beside shifts", "beside spreads"],
    "causes": ["new in each row", *MEMORIES],
}
# An option that means nothing for a design is left out of it.
APPLIES: dict[str, Callable[[Design], bool]] = {
    "follow-up": lambda design: design["target"] in EVENTS,
    "entry": lambda design: design["target"] in EVENTS,
    "times": lambda design: design["time"] != "none",
    "record": lambda design: design["time"] != "none",
    "series": lambda design: "none" not in (design["time"], design["groups"]),
    "strength": lambda design: design["covariates"] != "none",
    "causes": lambda design: (
        design["time"] != "none"
        and (design["covariates"] != "none" or design["strata"] == "crossed")
    ),
    "storage": lambda design: design["columns"] != "categories",
}
DECIDED_BY_ORIGIN = (
    "target",
    "follow-up",
    "entry",
    "groups",
    "series",
    "record",
    "times",
    "causes",
)


class Sample(NamedTuple):
    X: Any
    y: np.ndarray
    of_rows: dict[str, Any]  # For `fit`.
    options: dict[str, Any]  # For the selector.


def draw_design(rng: Rng) -> Design:
    drawn = {
        name: choices[rng.integers(len(choices))] for name, choices in OPTIONS.items()
    }
    if drawn["pairs"] != "none":  # Pairs refuse these, and skip categories.
        drawn |= dict.fromkeys(["groups", "strata", "covariates", "time"], "none")
        drawn["columns"] = drawn["columns"].replace("categories", "counts")
        drawn["origin"] = "given"
    design = {k: v for k, v in drawn.items() if k not in APPLIES or APPLIES[k](drawn)}
    if design["origin"] == "given":
        return design
    return {k: v for k, v in design.items() if k not in DECIDED_BY_ORIGIN}


def _log_uniform(rng: Rng, low: float, high: float) -> int:
    return round(np.exp(rng.uniform(np.log(low), np.log(high))))


def _groups(rng: Rng, kind: str, n_rows: int) -> np.ndarray:
    """Without groups, each row is one of its own."""
    if kind == "none":
        return np.arange(n_rows)
    size = _log_uniform(rng, 2, min(n_rows / 20, 50))
    sizes = np.full(n_rows, size)
    if kind == "wildly uneven":
        sizes = np.ceil(size / 2 * rng.lognormal(0, 1.3, n_rows)).clip(max=n_rows // 6)
    elif kind == "mostly single":
        sizes[rng.integers(3, 20) :] = 1
        sizes = sizes.clip(max=n_rows // 40)
    return np.searchsorted(sizes.cumsum(), np.arange(n_rows), "right")


def _strata(rng: Rng, kind: str, groups: np.ndarray) -> np.ndarray:
    n_groups, few = groups[-1] + 1, rng.integers(2, 5)
    if kind == "large":
        return groups * rng.integers(2, 6) // n_groups
    if kind == "crossed":
        return rng.integers(rng.integers(2, 9), size=len(groups))
    if kind == "small and crossed":  # Such as households, at each of their visits.
        visits = np.arange(len(groups)) - groups.searchsorted(groups)
        return np.unique(visits * n_groups + groups // few, return_inverse=True)[1]
    return groups // few if kind == "small" else 0 * groups


def _standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / values.std()


def _survival(
    rng: Rng, life: np.ndarray, events: float, stay: np.ndarray, delay: Any = None
) -> np.ndarray:
    """`stay` lengthens a row's follow-up. With a `delay`, rows enter late."""
    end = rng.exponential(size=len(life)) * np.exp(stay)
    end *= np.quantile(life / end, max(events, 4 / len(life)))
    times = np.c_[life <= end, np.minimum(life, end)]
    if delay is None:
        return times
    entry = np.exp(delay + rng.normal(size=len(stay))) * np.median(times[:, 1])
    return np.c_[times[:, 0], entry + times[:, 1] + 1e-9, entry]


def _for_pairs(rng: Rng, kind: str, Z: np.ndarray, latent: np.ndarray) -> np.ndarray:
    """Correlate the noise in threes, or put real columns after it."""
    if kind == "correlated noise":
        return Z + rng.choice([1, 3]) * Z[:, np.arange(Z.shape[1]) // 3 * 3]
    if kind == "none":
        return Z
    link = _standardised(stats.rankdata(latent))[:, np.newaxis]
    real = rng.normal(size=(len(Z), Z.shape[1] // 3))
    real = real + link if kind == "beside shifts" else real * np.exp(link.clip(-1, 1))
    return np.c_[Z, real]


def _times(rng: Rng, design: Design, groups: np.ndarray) -> np.ndarray:
    """Groups that are seen side by side have different starts only if short."""
    places = np.arange(len(groups))
    if design.get("series", "one after another") != "one after another":
        longest = np.bincount(groups).max()
        spread = 3 * longest if design["series"] == "staggered" else 60 - longest
        starts = rng.integers(max(spread, 1), size=groups[-1] + 1)
        places = starts[groups] + places - groups.searchsorted(groups)
    if design["times"] == "even":
        return places
    return np.cumsum(rng.poisson(1.5, places.max() + 1))[places]


def _noise(
    rng: Rng, design: Design, groups: np.ndarray, times: np.ndarray, width: int
) -> np.ndarray:
    """In time, each group is a series, and all of them share shocks."""
    noise = rng.normal(size=(len(groups), width))
    if design["time"] == "none":
        return noise

    def series(n_rows: int) -> np.ndarray:
        found = SERIES[design["time"]](rng, rng.normal(size=(n_rows, width)))
        return found / found.std()

    shocks = series(times.max() + 1)[times]
    if design["groups"] == "none":
        return shocks + 0.3 * noise * (design["times"] != "even")
    # Cut from one long series, the groups would share its trend. Signs undo that.
    signs = rng.choice([-1, 1], (groups[-1] + 1, width))[groups]
    return 0.7 * (shocks + signs * series(len(groups)))


def _given_rows(
    rng: Rng, design: Design, n_rows: int, n_columns: int
) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """The latent columns, the target and the design, if no outcome decides the rows."""
    kind = design["groups"]
    if design["strata"] == "small and crossed" and kind != "none":
        n_rows = min(n_rows, 300)  # The time grows with the cube of such strata.
    groups = _groups(rng, kind, n_rows)
    strata = _strata(rng, design["strata"], groups)
    is_held = "holding" in kind
    units = (
        groups if is_held else np.arange(n_rows)
    )  # Each has one value of the target.
    firsts = np.unique(units, return_index=True)[1]

    def effects(codes: np.ndarray, width: int) -> np.ndarray:
        return rng.normal(size=(codes.max() + 1, width))[codes]

    covariates = effects(units, rng.integers(1, 4))
    if memory := MEMORIES.get(design.get("causes", "")):
        covariates = _standardised(with_memory(covariates[firsts], memory))[units]
        if design["strata"] == "crossed":
            spells = with_memory(rng.normal(size=n_rows), memory)
            strata = _cut(spells, *np.linspace(0, 1, strata.max() + 2)[1:-1])
    if design["covariates"] == "skewed":
        covariates = np.exp(covariates)
    driver = STRENGTHS.get(design.get("strength", ""), 0) * _standardised(
        covariates.sum(1)
    )
    spread = rng.choice([0.3, 1.0, 2.0]) * (kind != "none")
    of_groups = spread * effects(groups, n_columns + 1)
    of_strata = effects(strata, n_columns + 1)
    has_time = design["time"] != "none"
    times = _times(rng, design, groups) if has_time else groups
    noise = _noise(rng, design, groups, times, n_columns + 1)
    if design.get("record") == "a target of time":
        noise[:, 0], of_groups[:, 0] = 3 * _standardised(times * 1.0), 0.0
    latent = of_groups + of_strata + noise + driver[:, np.newaxis]
    Z, latent = latent[:, 1:], _standardised(latent[firsts, 0])

    if design["target"] in EVENTS:
        stay = rng.normal(size=len(firsts)) * (design["follow-up"] != "independent")
        Z += stay[units, np.newaxis]
        life, is_late = np.exp(latent), design["entry"] == "late"
        if is_late:
            # Given what the test adjusts for, the hazard must be constant. Otherwise
            # the time since entry would tell of it, and the columns would not be noise.
            chances = stats.rankdata((of_groups + noise)[firsts, 0]) / (len(life) + 1)
            known = (of_strata[:, 0] + driver)[firsts]
            life = -np.log1p(-chances) * np.exp(known / max(known.std(), 1))
        # Given a real column, or a period of time, the hazard is not constant. So there
        # the entry must tell nothing.
        is_constant = "beside" not in design["pairs"] and not has_time
        delay = stay * is_constant if is_late else None
        y = _survival(rng, life, EVENTS[design["target"]], stay, delay)[units]
    else:
        y = TARGETS[design["target"]](rng, latent)[units]
    if kind == "nearly holding it":
        strays = rng.integers(n_rows, size=_log_uniform(rng, 1, n_rows / 20))
        y[strays] = y[rng.integers(n_rows, size=len(strays))]

    of_rows = {"groups": groups, "strata": strata, "covariates": covariates}
    return _for_pairs(rng, design["pairs"], Z, latent), y, of_rows | {"time": times}


def draw_sample(rng: Rng, design: Design, n_columns: int) -> Sample:
    n_rows, record = _log_uniform(rng, *ROWS[design["rows"]]), design.get("record")
    n_days = _log_uniform(rng, 2, 30) if record == "carried forward" else 1
    if design["origin"] == "given":
        n_rows = max(n_rows // n_days, 100)
        Z, y, of_rows = _given_rows(rng, design, n_rows, n_columns)
    else:
        strength = STRENGTHS.get(design.get("strength", ""), 0)
        Z, y, of_rows = outcome_rows(rng, design, n_rows, n_columns, strength)
    X = COLUMNS[design["columns"]](rng, _standardised(Z)).astype(float)

    rows = np.arange(len(y) * n_days) // n_days
    if record == "absent rows":
        rows = np.flatnonzero(rng.random(len(y)) < rng.uniform(0.4, 0.95))
    X, y, of_rows = X[rows], y[rows], {k: each[rows] for k, each in of_rows.items()}
    of_rows["time"] = of_rows["time"] * n_days + np.arange(len(y)) % n_days
    of_rows["strata"] = pd.Categorical(of_rows["strata"])
    if design["gaps"] != "none":
        X[rng.random(X.shape) < 0.2] = np.nan
    if design["columns"] == "categories":
        X = pd.DataFrame(X).astype("category")
    is_class = "class" in design.get("target", design["origin"])
    target_type = "classes" if is_class else "continuous"
    options = {
        "interactions": design["pairs"] != "none",
        "target_type": "survival" if y.ndim > 1 else target_type,
        "weighting": design["weighting"],
        "non_numeric": "test",
        "nan_policy": "omit",
    }
    return Sample(
        sparse.csc_array(X) if design.get("storage") == "sparse" else X,
        y,
        {name: each for name, each in of_rows.items() if design.get(name) != "none"},
        options,
    )
