"""Axes and labels for all the plots."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from .._inputs._objects import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def as_texts(names: Iterable[Any], width: int = 40) -> list[str]:
    """Lines of bounded width, which differ where the names do.

    matplotlib will not read them as mathematics.
    """
    names = [plain(name) for name in names]
    lines = {repr(name): " ".join(str(name).split()) for name in names}
    short, seen = _shortened(set(lines.values()), width), Counter[str]()
    for key, line in lines.items():
        seen[text := short[line]] += 1  # Such as 1 and "1", or other spaces.
        lines[key] = text if seen[text] == 1 else f"{text} [{seen[text]}]"
    return [lines[repr(name)].replace("$", r"\$") for name in names]


def _shortened(lines: set[str], width: int) -> dict[str, str]:
    """Keep both ends; or, of lines that share those, the part where they differ."""
    half, third, alike = width // 2, width // 3, defaultdict(list)
    for line in sorted(lines):
        cut = f"{line[:half]}…{line[1 - half :]}" if len(line) > width else line
        alike[cut].append(line)
    short = {}
    for cut, group in alike.items():
        for line in group:
            shared = (_n_shared(line, other) for other in group if other != line)
            start = max(shared, default=0) - third + 3
            middle = line[max(start, 0) :][: width - third - 2]
            short[line] = f"{line[:third]}…{middle}…" if group[1:] else cut
    return short


def _n_shared(a: str, b: str) -> int:
    pairs = enumerate(zip_longest(a, b))
    return next(place for place, (ours, theirs) in pairs if ours != theirs)


def axes_or_new(ax: "Axes | None", size: tuple[float, float]) -> "Axes":
    if ax is not None:
        return ax
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plotting needs matplotlib, which the 'plot' extra installs. Run: "
            "pip install matplotlib"
        ) from error
    return plt.subplots(figsize=size, layout="constrained")[1]
