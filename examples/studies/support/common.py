"""The command line, progress bar and tables that the studies share."""

import argparse
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

WEIGHTINGS = ["uniform", "tails"]


def parser(description: str | None) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(description=description)
    result.add_argument("--quick", action="store_true", help="a small run, for tests")
    return result


def run_all(
    function: Callable[..., Any], cases: Sequence[tuple], name: str, quick: bool
) -> list:
    """Call `function` on each case: on every core, with progress, unless quick."""
    parallel = Parallel(n_jobs=1 if quick else -1, return_as="generator", batch_size=1)
    results = parallel(delayed(function)(*case) for case in cases)
    return list(tqdm(results, name, len(cases), disable=quick))


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence]) -> None:
    """Print a Markdown table."""
    print(f"\n### {title}\n")
    print("| " + " | ".join(header) + " |")
    print("|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def parser_with_files(description: str | None) -> argparse.ArgumentParser:
    result = parser(description)
    result.add_argument("files", nargs="*", type=Path, help=".npz files with X and y")
    return result


def with_speed(command: argparse.ArgumentParser) -> argparse.ArgumentParser:
    """Timings want a quiet machine, so they run apart from the simulations."""
    command.add_argument("--speed", action="store_true", help="only the timings")
    return command


def zipf_sizes(n_classes: int, smallest: float) -> list[int]:
    return (
        np.rint(smallest * n_classes / np.arange(1, n_classes + 1)).astype(int).tolist()
    )


def load_npz(path: Path) -> tuple[np.ndarray, np.ndarray]:
    with np.load(path) as file:
        return file["X"], file["y"]


def labels_of(class_sizes: Sequence[int]) -> np.ndarray:
    return np.repeat(np.arange(len(class_sizes)), class_sizes)


def by_class(X: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
    return [X[y == label] for label in np.unique(y)]
