"""Checks the arguments that are not data."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np


def is_integer(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def is_real(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def bad_argument(name: str, expected: str, value: Any) -> ValueError:
    return ValueError(f"The {name!r} parameter must be {expected}. Got {value!r}.")


def check_choice(name: str, value: Any, choices: Sequence[str | None]) -> None:
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise bad_argument(name, f"one of {', '.join(map(repr, choices))}", value)


def check_probability(name: str, value: Any, *, closed: bool) -> None:
    if not is_real(value) or not (0 <= value <= 1 if closed else 0 < value < 1):
        interval = "[0, 1]" if closed else "(0, 1)"
        raise bad_argument(name, f"a number in the range {interval}", value)


def check_n_jobs(n_jobs: Any) -> None:
    if n_jobs is not None and not (is_integer(n_jobs) and n_jobs != 0):
        raise bad_argument("n_jobs", "None or an integer other than 0", n_jobs)


def check_verbose(verbose: Any) -> None:
    if not isinstance(verbose, int | np.integer | np.bool_):
        raise bad_argument("verbose", "True or False", verbose)


def check_flag(name: str, value: Any) -> None:
    if not isinstance(value, bool | np.bool_):
        raise bad_argument(name, "True or False", value)
