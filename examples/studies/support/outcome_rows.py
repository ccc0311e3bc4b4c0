"""Null designs in which a subject's earlier outcomes decide which rows it has.

The hazard is constant, given the strata and covariates. Each column drifts with the
time that the subject has been followed, at a rate of its own.
"""

import numpy as np

OUTCOME_ROWS = "a class that ends the rows", "survival spans", "recurrent events"
_MOST_ROWS = 30


def outcome_rows(
    rng: np.random.Generator,
    design: dict[str, str],
    n_rows: int,
    n_columns: int,
    strength: float,
) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """The latent columns, the target, and the groups, strata, covariates and time."""
    n_subjects = max(n_rows // 6, 30)
    sizes = {"none": n_subjects, "small": 3, "small and crossed": 3}
    strata = np.arange(n_subjects) // sizes.get(design["strata"], n_subjects // 3 + 1)
    of_strata = rng.normal(size=(strata[-1] + 1, n_columns + 1))[strata]
    covariates = rng.normal(size=(n_subjects, 2))
    if design["covariates"] == "skewed":
        covariates = np.exp(covariates)
    driver = covariates.sum(axis=1)
    driver = strength * (driver - driver.mean()) / driver.std()
    known = 0.5 * (of_strata[:, 0] - of_strata[:, 0].mean()) + driver
    rates = np.exp(known / max(known.std(), 1.0))[:, np.newaxis]

    gaps = rng.exponential(size=(n_subjects, _MOST_ROWS)) / rates
    if design["origin"] == "recurrent events":
        ages = gaps.cumsum(axis=1) - gaps
        is_seen = ages < 4.0
        y = np.dstack([ages + gaps < 4.0, np.minimum(gaps, 4.0 - ages)])[is_seen]
    else:
        ages = np.broadcast_to(np.arange(_MOST_ROWS) * 1.0, gaps.shape)
        is_event = gaps < 0.08
        is_seen = is_event.cumsum(axis=1) - is_event == 0
        is_seen &= ages < rng.integers(3, 20, (n_subjects, 1))
        y = is_event[is_seen]
        if design["origin"] == "survival spans":
            y = np.c_[y, ages[is_seen], ages[is_seen] + 1]

    groups, ages = np.nonzero(is_seen)[0], ages[is_seen]
    of_subjects = of_strata[:, 1:] + rng.normal(size=(n_subjects, n_columns))
    # Half of the columns follow the same effects of the strata as the hazard does.
    of_subjects[:, ::2] += of_strata[:, :1]
    Z = (of_subjects + driver[:, np.newaxis])[groups]
    Z += np.outer(ages / ages.std(), rng.uniform(0, 2, n_columns))
    Z += rng.normal(size=Z.shape)
    times = np.rint(ages * 12 / ages.max()).astype(int)
    times += rng.integers(24, size=n_subjects)[groups]
    of_rows = {"strata": strata[groups], "covariates": covariates[groups]}
    return Z, y, of_rows | {"groups": groups, "time": times}
