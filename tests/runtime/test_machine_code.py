"""The compiled cache, on a copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sklearn_gini_jel

pytestmark = pytest.mark.slow
# The paper's method has the fewest kernels. Its cells come from another file.
PROGRAM = """
import warnings
import numba
warnings.simplefilter("ignore")
from sklearn_gini_jel import gini_jel_test
from sklearn_gini_jel._tabulate._tables import tabulate_one as entry
entry = entry.cached
result = gini_jel_test(range(8), [0, 0, 0, 1, 0, 1, 1, 1], method="paper")
print(result.gini_covariance, len(entry.stats.cache_hits), numba.config.CACHE_DIR)
"""


def start(folder, program=PROGRAM, **variables):
    env = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    options = {"cwd": folder, "env": env, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", program], **options)


def output(process):
    with process:
        text = process.stdout.read()
    assert process.returncode == 0
    return text.split()


@pytest.fixture
def package(tmp_path):
    source, skip = Path(sklearn_gini_jel.__file__).parent, shutil.ignore_patterns
    return shutil.copytree(source, tmp_path / source.name, ignore=skip("__pycache__"))


@pytest.fixture
def kernels(package):
    """Without its public names, a process need not wait for scikit-learn to load."""
    (package / "__init__.py").write_text("")
    return package


def test_an_edited_helper_takes_effect_and_old_code_goes(package, tmp_path):
    first, twin = map(output, [start(tmp_path), start(tmp_path)])  # Both compile.
    assert first[0] == twin[0]
    assert output(start(tmp_path)) == [first[0], "1"]
    before = set(package.rglob("*.nb[ic]"))

    helper = package / "_tabulate" / "_cells.py"
    source = helper.read_text()
    helper.write_text(source.replace("below = rows_below", "below = rows_below + 1"))
    assert output(start(tmp_path))[0] != first[0]
    after = set(package.rglob("*.nb[ic]"))
    assert len(after) == len(before) > 0
    assert any("_tables.tabulate" in path.name for path in before)
    assert not after & before


def test_numba_cache_dir_is_used_and_cleaned_of_our_files_only(kernels, tmp_path):
    cache = tmp_path / "cache"
    program = "from sklearn_gini_jel._tabulate._sorting import np, order_keys as f;"
    program += "f(np.ones(2)); import numba; print(numba.config.CACHE_DIR)"
    assert output(start(tmp_path, program, NUMBA_CACHE_DIR=str(cache))) == [str(cache)]
    ours = set(cache.rglob("*.nb[ic]"))
    theirs = cache / "other_library" / "f-1.py311.nbi"
    theirs.parent.mkdir()
    theirs.touch()
    (kernels / "_version.py").write_text('__version__ = "99"')
    output(start(tmp_path, program, NUMBA_CACHE_DIR=str(cache)))
    assert theirs.exists()
    assert ours
    assert not any(path.exists() for path in ours)
    assert not list(kernels.rglob("*.nb[ic]"))


def test_disabled_compiler_is_named():
    program = "import sklearn_gini_jel as g; g.gini_jel_test(range(6), [0, 1] * 3)"
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    run = subprocess.run([sys.executable, "-c", program], env=env, capture_output=True)
    assert b"RuntimeError: sklearn-gini-jel needs Numba to compile" in run.stderr


SMALL_KERNEL = """
from sklearn_gini_jel._tabulate._sorting import np, order_keys
print(*order_keys(np.array([2.0, -1.0, 5.0])).argsort())
"""


def test_stored_scores_follow_the_sources_even_in_a_zip(package, tmp_path):
    program = """
import os, sys; sys.path.insert(0, "../zipped.zip")
import joblib, numpy as np, sklearn_gini_jel
from sklearn_gini_jel._scan._memory import Store
from sklearn_gini_jel._inputs._columns import read_columns
from sklearn_gini_jel._inputs._rows import read_rows
columns = read_columns(np.arange(8), "x")
rows = read_rows(columns, np.arange(8) % 2, allow_missing=False)[1]
store = Store(joblib.Memory("../memory", verbose=0), columns, rows)
found = store.remembered((), lambda: [os.environ["VALUE"]])
print(".zip" in sklearn_gini_jel.__file__, *found)
"""
    (elsewhere := tmp_path / "elsewhere").mkdir()
    for value, edit, expected in (1, "", "1"), (2, "", "1"), (3, "# An edit.", "3"):
        (package / "_null" / "_note.py").write_text(edit)
        shutil.make_archive(tmp_path / "zipped", "zip", tmp_path, package.name)
        assert output(start(elsewhere, program, VALUE=str(value))) == ["True", expected]


def test_importing_deletes_nothing(package, tmp_path):
    stale = package / "_tabulate" / "__pycache__" / "_sorting.old-54.py311.nbi"
    stale.parent.mkdir()
    stale.touch()
    output(start(tmp_path, "import sklearn_gini_jel"))
    assert stale.exists()
    output(start(tmp_path, SMALL_KERNEL))
    assert not stale.exists()


def test_the_code_of_another_python_is_left_alone(kernels, tmp_path):
    output(start(tmp_path, SMALL_KERNEL))
    ours = "py{}{}".format(*sys.version_info)
    theirs = [
        shutil.copy(path, path.with_name(path.name.replace(ours, "py399")))
        for path in list(kernels.rglob("*.nb[ic]"))
    ]
    assert output(start(tmp_path, SMALL_KERNEL)) == ["1", "0", "2"]
    assert len(theirs) == 2
    assert all(path.exists() for path in theirs)
