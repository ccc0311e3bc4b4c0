"""Brings the state of a pickled selector up to the present format."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ._inputs._adapters._convert import UNKNOWN_KIND
from ._selection._leaks import NEARLY_ALL
from ._version import __version__

State = dict[str, Any]

_ADDED_PARAMETERS = {
    "weighting": "uniform",
    "ranking": "effect",
    "given": None,
    "min_effect": None,
    "target_type": "classes",
    "interactions": False,
    "max_correlation": None,
}
_REMOVED = "_has_floor", "_warned_cutoff"


def _to_format_2(state: State) -> State:
    others = np.flatnonzero(state["_routes"] == "non_numeric").tolist()
    return {
        "_stepwise": None,
        "_non_numeric": dict.fromkeys(others, UNKNOWN_KIND),
        "_least_pvalues": (0, 0),
    }


def _to_format_3(state: State) -> State:
    """A model may follow the selector, so it goes on ranking by effect alone."""
    steps = state["_stepwise"]
    return {
        "_shares": np.ones(len(state["_routes"])),
        "_stepwise": steps and (*steps, np.full(len(steps[1]), np.nan)),
    }


def _to_format_6(state: State) -> State:
    n_columns = len(state["_routes"])
    return {
        "_top_classes": np.full(n_columns, -1),
        "_aucs": np.full(n_columns, np.nan),
        **dict.fromkeys(["_partners", "_pair_effects", "_repeats"]),
    }


def _to_format_7(state: State) -> State:
    """Only a leak can still be told, from the effect sizes."""
    none = np.zeros(len(state["_routes"]), bool)
    effects = state["gini_covariances_"]
    shares = state["_effect_shares"]
    n_classes = 0 if "trends_" in state else len(state["classes_"])
    may_leak = none if shares is None else shares >= NEARLY_ALL
    if n_classes > 2 or (n_classes and shares is None):
        # A share allows for the column's own ties, so a flag of one class has it too.
        may_leak = effects >= NEARLY_ALL * (1.0 - 1.0 / n_classes) / 6.0
    return {
        "design_": "The design was not recorded before version 0.7.",
        "_leans": np.full(len(none), np.nan),
        "_is_identifier": none,
        "_may_leak": may_leak,
        "_has_telling_gaps": none,
    }


_STEPS: dict[int, Callable[[State], State]] = {
    2: _to_format_2,
    3: _to_format_3,
    4: lambda _: {"_effect_shares": None},
    5: lambda _: {},  # Only targets that format 4 lacked have new attributes.
    6: _to_format_6,
    7: _to_format_7,
}
FORMAT_VERSION = max(_STEPS)  # Of the fitted attributes.


def check_format(state: State) -> None:
    if (version := state.get("_format_version", 0)) > FORMAT_VERSION:
        raise ValueError(
            f"This selector was stored in format {version}, by a later version of "
            f"sklearn-gini-jel. Version {__version__} reads formats up to "
            f"{FORMAT_VERSION}. Upgrade the package to open it."
        )


def migrated(state: State) -> State:
    """An unfitted selector has no format, and only gains the newer parameters."""
    check_format(state)
    for version, step in _STEPS.items():
        if state.get("_format_version") == version - 1:
            state = state | step(state) | {"_format_version": version}
    return _ADDED_PARAMETERS | {k: v for k, v in state.items() if k not in _REMOVED}
