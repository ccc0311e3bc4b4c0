"""The one kind of picture that the studies of power share."""

from collections.abc import Sequence
from pathlib import Path

import matplotlib.pyplot as plt

STYLES = [("#0072B2", "o"), ("#009E73", "D"), ("#D55E00", "x")]


def dot_chart(
    path: Path, cases: Sequence[str], values: dict[str, Sequence[float]], unit: str
) -> None:
    """A line for each case, with a mark for each of three methods."""
    figure, ax = plt.subplots(
        figsize=(8, 1.2 + 0.27 * len(cases)), layout="constrained"
    )
    for (name, each), (colour, marker) in zip(values.items(), STYLES, strict=True):
        ax.scatter(each, range(len(cases)), color=colour, marker=marker, label=name)
    ax.set_yticks(range(len(cases)), cases)
    ax.set(xlabel=unit, ylim=(len(cases) - 0.5, -0.5))
    ax.grid(axis="y", color="0.9")
    ax.set_axisbelow(True)
    figure.legend(frameon=False, ncols=3, loc="outside upper center")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)
    plt.close(figure)
