"""A selector's parameters, and the rules for all of them."""

import os
from dataclasses import dataclass, fields
from typing import Any

from sklearn.utils.validation import check_memory

from .._inputs._options import check_choice, check_flag, check_n_jobs, check_verbose
from ._rule import Rule


@dataclass(frozen=True)
class Parameters:
    """As `GiniJELSelector` describes them. The `rule` can change after a fit."""

    rule: Rule
    method: Any
    weighting: str
    nan_policy: str
    random_state: Any
    n_jobs: int | None
    memory: Any
    verbose: bool
    given: Any
    target_type: str
    interactions: bool = False

    def __post_init__(self) -> None:
        check_choice("nan_policy", self.nan_policy, ("omit", "lowest", "raise"))
        check_flag("interactions", self.interactions)
        check_n_jobs(self.n_jobs)
        check_verbose(self.verbose)

    @classmethod
    def of(cls, selector: object) -> "Parameters":
        others = (getattr(selector, each.name) for each in fields(cls)[1:])
        return cls(Rule.of(selector), *others)

    def cache(self) -> Any:
        """`memory`, as a `joblib.Memory` or None."""
        if self.memory is None:
            return None
        is_path = isinstance(self.memory, os.PathLike)
        return check_memory(os.fspath(self.memory) if is_path else self.memory)
