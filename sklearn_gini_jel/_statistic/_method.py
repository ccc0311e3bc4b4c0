"""What the saddlepoint test is asked for, and how it is to find its p-values."""

from typing import NamedTuple

_QUICK_TABLES = 5_000  # Each column lists its own tables, so this limits the wait.


class Null(NamedTuple):
    """Tables are listed if they are few; or else drawn; or else approximated."""

    most_tables: float = _QUICK_TABLES
    n_draws: float = 0  # Random relabellings. With none, the saddlepoint serves.
    seed: int = 0


class Method(NamedTuple):
    weighting: str = "uniform"
    null: Null = Null()
    with_pvalues: bool = True
    with_effects: bool = True
    with_aucs: bool = False  # Whether each column's highest class is wanted too.


ONLY_EFFECTS = Method(with_pvalues=False)
