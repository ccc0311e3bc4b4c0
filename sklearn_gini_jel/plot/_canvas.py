"""Axes and labels for all the plots."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from .._inputs._objects import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEGEND_ROWS = 15
_FOR_TEX = str.maketrans(
    {mark: f"\\{mark}" for mark in "$%&#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
    }
)
_WORD = re.compile(r"[^\W_]+")


def as_texts(names: Iterable[Any], width: int = 40) -> list[str]:
    """Lines of bounded width, which differ where the names do.

    matplotlib will show them as they were typed.
    """
    names = [plain(name) for name in names]
    lines = {repr(name): " ".join(str(name).split()) for name in names}
    short = _shortened(set(lines.values()), width)
    seen = Counter[str]()
    for key, line in lines.items():
        seen[text := short[line]] += 1  # Such as 1 and "1", or other spaces.
        lines[key] = text if seen[text] == 1 else f"{text} [{seen[text]}]"
    return [_escaped(lines[repr(name)]) for name in names]


def _escaped(text: str) -> str:
    settings = _pyplot().rcParams
    if settings["text.usetex"]:
        return text.translate(_FOR_TEX)
    return text.replace("$", r"\$") if settings["text.parse_math"] else text


def _shortened(lines: set[str], width: int) -> dict[str, str]:
    """Keep both ends; or, of lines that share those, the part where they differ."""
    half = width // 2
    third = width // 3
    alike = defaultdict(list)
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
            start = max(max(shared, default=0) - third + 3, 0)
            stop = start + width - third - 2
            middle = _words(line, start, stop, start + third - 3)
            end = "…" if not line.endswith(middle) else ""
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
    first = words[0][0] * (start > 0)
    end = words[-1][1] if stop < len(line) else stop
    return (
        line[first:end]
        if inside is None or first <= inside <= end
        else line[start:stop]
    )


def _n_shared(a: str, b: str) -> int:
    pairs = enumerate(zip_longest(a, b))
    return next(place for place, (ours, theirs) in pairs if ours != theirs)


def axes_or_new(ax: "Axes | None", size: tuple[float, float]) -> "Axes":
    return (
        _pyplot().subplots(figsize=size, layout="constrained")[1] if ax is None else ax
    )


def legend_beside(ax: "Axes", handles: list, labels: list[str], **options: Any) -> None:
    legend = ax.legend(
        handles,
        ["label"] * len(handles),
        loc="upper left",
        bbox_to_anchor=(1.0, 1.0),
        fontsize="small",
        frameon=False,
        **options,
    )
    # Set afterwards, because matplotlib skips labels that start with an underscore.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)


def legend_size(labels: list[str]) -> tuple[int, float]:
    """Its number of columns, and its width in inches."""
    n_columns = -(-len(labels) // _LEGEND_ROWS)
    return n_columns, n_columns * (0.6 + 0.07 * max(map(len, labels)))


def line_style(number: int) -> dict[str, Any]:
    """Ten colours in four styles."""
    return {
        "color": f"C{number % 10}",
        "linestyle": ("-", "--", ":", "-.")[number // 10],
    }


def _pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plotting needs matplotlib, which the 'plot' extra installs. Run: "
            "pip install matplotlib"
        ) from error
    return plt
