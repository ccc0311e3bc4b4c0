"""The examples and the code in the manual run, and show what they claim."""

import doctest
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CLAIMS = {
    "quickstart": lambda v: v["n_real"] == 13 and v["search"].best_score_ > 0.95,
    "grid_search": lambda v: v["search"].best_score_ > 0.95,
    "discriminant_analysis": lambda v: (
        v["accuracy"]["LDA"] > 0.8
        and v["accuracy"]["QDA"] > 0.85
        and all(
            set(range(5)) <= set(kept) and len(kept) < 12
            for kept in v["found"].values()
        )
    ),
    "false_discovery": lambda v: v["kept"][:200].sum() > 10 * v["kept"][200:].sum(),
    "raw_table": lambda v: (
        v["kept"] == ["purpose", "late_payments", "income"]
        and v["account"]["caution"].dropna().index.tolist() == ["written_off"]
        and v["auc"] > 0.75
        and Path("purpose.png").exists()
    ),
    "churn": lambda v: v["kept"] == ["price"] and v["auc"] > 0.6,
    "covariates": lambda v: (
        v["noise_kept"][1] < 25 < 150 < v["noise_kept"][0]
        and v["search"].best_score_ > 0.85
    ),
    "which_argument": lambda v: Path("which_argument.png").exists(),
    "stepwise": lambda v: (
        v["accuracy"]["stepwise"] > v["accuracy"]["effect"] + 0.03
        and Path("class_effects.png").exists()
    ),
    "donors": lambda v: (
        v["noise_kept"][1] < 25 < 150 < v["noise_kept"][0]
        and v["search"].best_score_ > 0.8
    ),
    "why": lambda v: (
        v["verdicts"] == [(True, False)] * 3
        and v["passed"][0] < 20 < 50 < v["passed"][1]
    ),
    "standalone_test": lambda v: v["low"] > 0 and Path("sepal_length.png").exists(),
    "regression": lambda v: (
        v["selector"].get_support()[:5].all()
        and v["scores"]["Gini JEL"] > v["scores"]["f_regression"] + 0.03
    ),
    "survival": lambda v: (
        list(v["kept"]) == ["m0", "m1", "age"]
        and v["hazard_ratios"]["m0"] > 1 > v["hazard_ratios"]["m1"]
    ),
    "forecast": lambda v: (
        {"yesterday", "last_week", "s0"} <= set(v["kept"])
        and len(v["kept"]) < 6
        and v["scores"]["the kept columns"] > v["scores"]["all columns"]
    ),
    "interactions": lambda v: (
        v["accuracy"][True] > v["accuracy"][False] + 0.15
        and v["summary"]["partner"]["m0"] == "m1"
        and v["summary"]["selected"][["m2", "m3"]].sum() == 1
    ),
}
PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```py" in page.read_text("utf-8")
]  # fmt: skip


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_example_is_run():
    assert {path.stem for path in ROOT.glob("examples/*.py")} == {
        *CLAIMS,
        "dask_cluster",
    }


@pytest.mark.parametrize("name", CLAIMS)
def test_example(name):
    assert CLAIMS[name](runpy.run_path(str(ROOT / "examples" / f"{name}.py")))


@pytest.mark.slow
def test_dask_example():
    command = [sys.executable, ROOT / "examples" / "dask_cluster.py"]
    assert f"Kept: {list(range(10))}" in subprocess.check_output(command, text=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_manual(page):
    """A page's `python` blocks run in order, and its `pycon` blocks match."""
    blocks, variables = page.read_text("utf-8").split("```")[1::2], {}
    for language, _, code in (block.partition("\n") for block in blocks):
        if language == "python":
            exec(code, variables)
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(
                code, variables, page.name, None, 0
            )
            assert not doctest.DocTestRunner().run(example, clear_globs=False).failed
            variables = example.globs
    assert len(variables) > 1
