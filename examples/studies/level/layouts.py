"""Measure level, power and speed with `groups` and `strata`.

Any .npz files given, each with arrays X and y, are timed with --speed. The exit status
is 1 if a rate is outside its bound.
"""

import sys
import warnings
import zlib
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import sparse, stats

from examples.studies.support import baselines
from examples.studies.support.bounds import BOUNDS, N_DRAWS, figures, report_highest
from examples.studies.support.common import (
    WEIGHTINGS,
    load_npz,
    parser_with_files,
    print_table,
    run_all,
    with_speed,
)
from examples.studies.support.layout_cases import (
    KINDS,
    LAYOUTS,
    Layout,
    Rng,
    batches,
    donors,
    latent,
    subjects,
)
from examples.studies.support.timing import (
    bench,
    figure,
    first_fit,
    mutual_information_seconds,
    peak_megabytes,
)
from sklearn_gini_jel import gini_jel_test

ALPHAS = np.array([0.05, 0.01, 1e-3, 1e-5])
LEAST_POWER_IN_LANES = 0.9  # Over that of the same donors with no lanes.
TESTS = ["Layout given", "The same, tails", "Layout ignored", "Ranks of group means"]
N_BATCHES = 20
DEEP = [  # These get enough columns to show a rate at 1e-5.
    ("4 confounded batches", "sparse"),
    ("12 batches of 5+5", "continuous"),
    ("30 pairs", "continuous"),
    ("8+8+8 donors of 5", "ordinal"),
]
LANES = [(20, 20, 4, 1.4), (12, 80, 8, 1.9), (40, 6, 10, 1.0), (20, 10, 20, 1.4)]
POWER = {  # The layout, and the second class's shift and spread.
    "12 batches of 5+5": (LAYOUTS["12 batches of 5+5"], 0.5, 1.8),
    "4 confounded batches": (LAYOUTS["4 confounded batches"], 0.55, 1.8),
    "10+10 donors of 20": (LAYOUTS["10+10 donors of 20"], 1.2, 2.5),
    "25+25 donors of 2 to 10": (donors(*[[2, 4, 6, 8, 10] * 5] * 2), 0.8, 1.8),
    "20 subjects of 4+4": (LAYOUTS["20 subjects of 4+4"], 0.42, 1.8),
    "12 pairs": (subjects([[1, 1]] * 12), 1.1, 3.0),
    "30 pairs": (LAYOUTS["30 pairs"], 0.6, 3.0),
    "100 pairs": (batches([[1, 1]] * 100), 0.35, 3.0),
}


def our_pvalues(X: np.ndarray, layout: Layout, **options: str) -> np.ndarray:
    y, groups, strata = layout
    return gini_jel_test(
        X, y, groups=groups, strata=strata, nan_policy="omit", **options
    ).pvalue


def rates_of(X: np.ndarray, layout: Layout) -> np.ndarray:
    """`TESTS` x `ALPHAS`. The last two are run on some of the columns."""
    pvalues = [our_pvalues(X, layout, weighting=each) for each in WEIGHTINGS]
    pvalues.append(our_pvalues(X[:, :250], Layout(layout.y), method="saddlepoint"))
    rates = np.full((len(TESTS), len(ALPHAS)), np.nan)
    if layout.groups is not None and layout.y.max() == 1:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of columns that are all ties.
            pvalues.append(baselines.ranks_of_means(X[:, :250], *layout[:2]))
    rates[: len(pvalues)] = [(p[:, np.newaxis] <= ALPHAS).mean(axis=0) for p in pvalues]
    return rates / ALPHAS


def made_up_level(name: str, kind: str, width: int) -> np.ndarray:
    """The mean of `rates_of`, and its standard error."""
    rng, layout = (
        np.random.default_rng(zlib.crc32((name + kind).encode())),
        LAYOUTS[name],
    )
    tables = (KINDS[kind](rng, latent(rng, layout, width)) for _ in range(N_BATCHES))
    rates = [rates_of(X, layout) for X in tables]
    return np.array([np.mean(rates, axis=0), stats.sem(rates)])


def real_level(path: Path, argument: str, n_runs: int) -> np.ndarray:
    """The file's classes are the layout, and labels are drawn from it alone."""
    rng, (X, classes) = np.random.default_rng(0), load_npz(path)
    codes, rates = np.unique(classes, return_inverse=True)[1], []
    for _ in range(n_runs):
        chances = rng.permutation(np.linspace(0.15, 0.85, codes.max() + 1))[codes]
        y = chances > (0.5 if argument == "groups" else rng.random(len(X)))
        rates.append(rates_of(X, Layout(y * 1, **{argument: codes})))
    return np.array([np.mean(rates, axis=0), stats.sem(rates)])


def power(name: str, n_runs: int) -> list:
    rng, (layout, shift, spread) = np.random.default_rng(0), POWER[name]
    y, groups, strata = layout
    cells = []
    for X in latent(rng, layout, n_runs, shift), latent(rng, layout, n_runs, 0, spread):
        if groups is None and "pairs" not in name:
            peer = baselines.van_elteren(X, y, strata)
        else:
            peer = baselines.ranks_of_means(X, y, strata if groups is None else groups)
        ours = [our_pvalues(X, layout, weighting=each) for each in WEIGHTINGS]
        ignored = our_pvalues(X, Layout(y), method="saddlepoint")
        cells.append(
            " / ".join(f"{np.mean(p <= 0.05):.2f}" for p in (*ours, peer, ignored))
        )
    return [name, *cells]


def layouts_for(rng: Rng, y: np.ndarray) -> Iterator[dict[str, np.ndarray]]:
    """Ten strata, twenty subjects, about twenty donors, and pairs of two classes."""
    yield {"strata": rng.permutation(len(y)) % 10}
    yield {"groups": rng.permutation(len(y)) % 20}
    by_class = np.argsort(np.argsort(y, kind="stable"))
    yield {"groups": by_class * 20 // len(y)}
    yield {"groups": by_class % ((len(y) + 1) // 2)}


def file_times(path: Path) -> list:
    X, y = load_npz(path)
    information = mutual_information_seconds(X, y)
    layouts = layouts_for(np.random.default_rng(0), y)
    return [
        path.stem,
        *(figure(first_fit(X, y, **each) / information) for each in layouts),
    ]


def large_times(shrink: int) -> Iterator[list]:
    rng, n_rows, n_columns = (
        np.random.default_rng(0),
        50_000 // shrink,
        20_000 // shrink,
    )
    rows = [np.flatnonzero(rng.random(n_rows) < 0.05) for _ in range(100)] * (
        n_columns // 100
    )
    starts, rows = np.cumsum([0, *map(len, rows)]), np.concatenate(rows, dtype=np.int32)
    X = sparse.csc_array(
        (rng.geometric(0.6, len(rows)).astype(np.float32), rows, starts),
        (n_rows, n_columns),
    )
    donor = np.arange(n_rows) % 40
    cases = {
        "Sparse counts, 40 donors in 4 batches": (
            X,
            donor % 2,
            {"groups": donor, "strata": donor // 10},
        )
    }
    for n_pairs in 10_000 // shrink, 100_000 // shrink:
        pairs, y = np.divmod(np.arange(2 * n_pairs), 2)
        cases[f"{n_pairs:,} pairs"] = (
            rng.normal(size=(len(y), 20)),
            y,
            {"groups": pairs},
        )
        places = rng.integers(len(y), size=200_000), np.arange(200_000) % 1_000
        X = sparse.csc_array((rng.random(200_000), places), (len(y), 1_000))
        cases[f"{n_pairs:,} pairs, 200,000 entries"] = X, y, {"groups": pairs}
    for n_rows in 9_000 // shrink, 90_000 // shrink:
        rows, X = np.arange(n_rows), rng.normal(size=(n_rows, 10))
        cases[f"A chain of {n_rows // 10:,} classes"] = (
            X,
            (rows + 5) // 10,
            {"strata": rows // 10},
        )
    for name, (X, y, layout) in cases.items():
        found = first_fit(X, y, **layout), peak_megabytes(X, y, **layout)
        yield ["{}, {:,} x {:,}".format(name, *X.shape), *map(figure, found)]


def draw(names: list[str], rates: np.ndarray, path: Path) -> None:
    """`rates` are cells x `TESTS`, at 0.05."""
    rows = list(dict.fromkeys(names))
    places = np.array([rows.index(name) for name in names])
    picture, ax = plt.subplots(
        figsize=(8, 1.2 + 0.25 * len(rows)), layout="constrained"
    )
    for test, colour, lift in (
        (2, "#D55E00", 0),
        (3, "#999999", 0.2),
        (0, "#0072B2", -0.2),
    ):
        shown = np.maximum(0.05 * rates[:, test], 0.005)
        ax.scatter(shown, places + lift, 16, colour, linewidths=0, label=TESTS[test])
    ax.axvline(0.05, color="black", linewidth=0.8)
    ax.set(
        xscale="log", xlim=(0.004, 1), xlabel="share of noise columns that pass at 0.05"
    )
    ax.set_xticks([0.005, 0.05, 0.2, 1], ["≤ 0.5%", "5%", "20%", "100%"])
    ax.set_yticks(range(len(rows)), rows, fontsize="small")
    ax.invert_yaxis()
    picture.legend(loc="outside upper right", ncols=3, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    picture.savefig(path, dpi=100)


def report_level(cases: list[tuple], cells: np.ndarray) -> bool:
    """Print every cell, and say whether all are within their bounds."""

    def shown(case: tuple, cell: np.ndarray) -> list[str]:
        ours = cell[:, :2, : 3 + (case[:2] in DEEP)].swapaxes(0, 1)
        others = (f"{rate:.1f}".replace("nan", "") for rate in cell[0, 2:, 0])
        return [*case[:2], *map(figures, ours), *others]

    print_table(
        "Rate over alpha at 0.05 / 0.01 / 1e-3 / 1e-5; the last two at 0.05",
        ["Layout", "Column", *TESTS],
        map(shown, cases, cells),
    )
    names = [", ".join(case[:2]) for case in cases]
    deep = cells[[case[:2] in DEEP for case in cases], 0, :2, 3]
    holds = report_highest(names, cells[:, :, :2, :3], WEIGHTINGS)
    return holds and bool((deep <= BOUNDS["saddlepoint"][3]).all())


def power_in_lanes(
    n_donors: int, n_rows: int, n_lanes: int, shift: float, n_runs: int
) -> np.ndarray:
    """Of the same donors: with no lanes, and spread over lanes that add an effect."""
    rng, layout = np.random.default_rng(0), donors(*[[n_rows] * (n_donors // 2)] * 2)
    X, lanes = (
        latent(rng, layout, n_runs, shift),
        rng.integers(n_lanes, size=len(layout.y)),
    )
    moved = X + 2 * rng.normal(size=(n_lanes, n_runs))[lanes]
    pvalues = our_pvalues(X, layout), our_pvalues(moved, layout._replace(strata=lanes))
    return np.mean(np.array(pvalues) <= 0.05, axis=1)


def report_lanes(quick: bool) -> bool:
    runs = [(*each, 500 if quick else 10_000) for each in LANES[: 1 if quick else None]]
    found = np.array(run_all(power_in_lanes, runs, "Lanes", quick))
    print_table(
        "Power at 0.05 with donors spread over lanes",
        ["Donors", "Rows of each", "Lanes", "No lanes", "With lanes", "Ratio"],
        (
            [*run[:3], *map("{:.2f}".format, (*each, each[1] / each[0]))]
            for run, each in zip(runs, found, strict=True)
        ),
    )
    return bool((found[:, 1] >= LEAST_POWER_IN_LANES * found[:, 0]).all())


def report_speed(files: list[Path], quick: bool) -> None:
    with bench():
        header = ["Data", "10 strata", "20 subjects", "20 donors", "Pairs"]
        print_table(
            "First fit over mutual_info_classif", header, map(file_times, files)
        )
        header = ["Data", "Seconds", "Peak MB"]
        print_table("Large layouts", header, large_times(50 if quick else 1))


def main(arguments: list[str] | None = None) -> int:
    command = with_speed(parser_with_files(__doc__))
    for name in "groups", "strata":
        about = f"an .npz file whose classes serve as {name}"
        command.add_argument(
            f"--{name}", type=Path, action="append", default=[], help=about
        )
    command.add_argument(
        "--figures", type=Path, default=Path("figures"), help="a folder"
    )
    options = command.parse_args(arguments)
    quick = options.quick

    if options.speed:
        report_speed(options.files, quick)
        return 0

    runs = list(product(POWER, [10_000]))
    header = ["Layout", "Shift", "Spread"]
    found = run_all(power, [("30 pairs", 200)] if quick else runs, "Power", quick)
    print_table(
        "Power at 0.05: ours / tails / specialist / layout ignored", header, found
    )

    cases = [
        (*cell, 30_000 if cell in DEEP else N_DRAWS // N_BATCHES)
        for cell in product(LAYOUTS, KINDS)
    ]
    cases = [("10+10 donors of 20", "sparse", 1_000)] if quick else cases
    real = [
        (path, name, 4 if quick else 400)
        for name in ("groups", "strata")
        for path in vars(options)[name]
    ]
    cells = np.array(
        run_all(made_up_level, cases, "Level", quick)
        + run_all(real_level, real, "Real data", quick)
    )
    cases += [(f"{path.stem}, as {name}", "real") for path, name, _ in real]
    holds = report_level(cases, cells) & report_lanes(quick)
    draw(
        [case[0] for case in cases], cells[:, 0, :, 0], options.figures / "layouts.png"
    )
    return int(not holds)


if __name__ == "__main__":
    sys.exit(main())
