"""Axes and labels for all the plots."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from .._inputs._objects import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WORD = re.compile(r"[^\W_]+")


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
        cut = line
        if len(line) > width:
            head = _words(line, 0, half)
            cut = f"{head}…{_words(line, len(line) - width + len(head) + 1, len(line))}"
        alike[cut].append(line)
    short = {}
    for cut, group in alike.items():
        for line in group:
            shared = (_n_shared(line, other) for other in group if other != line)
            start = max(shared, default=0) - third + 3
            start, stop = max(start, 0), max(start, 0) + width - third - 2
            middle = _words(line, start, stop, start + third - 3)
            end = "…" * (not line.endswith(middle))
            short[line] = (
                f"{_words(line, 0, third)}…{middle}{end}" if group[1:] else cut
            )
    return short


def _words(line: str, start: int, stop: int, inside: int | None = None) -> str:
    """The whole words of that part, unless there are none, or they miss `inside`."""
    words = [each.span() for each in _WORD.finditer(line)]
    words = [(first, end) for first, end in words if start <= first and end <= stop]
    if not words:
        return line[start:stop]
    first, end = words[0][0] * (start > 0), words[-1][1] if stop < len(line) else stop
    return (
        line[first:end]
        if inside is None or first <= inside <= end
        else line[start:stop]
    )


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
