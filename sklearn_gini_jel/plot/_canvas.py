"""Axes and labels for all the plots."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def as_text(name: Any, width: int = 40) -> str:
    """One line of bounded width, which matplotlib will not read as mathematics."""
    text = " ".join(str(name).split())
    if len(text) > width:  # Long names often differ only at the end.
        text = f"{text[: width // 2]}…{text[-(width // 2 - 1) :]}"
    return text.replace("$", r"\$")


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
