"""Set-up shared by the tests and the docstring examples."""

import hashlib
import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parent

# Numba misses an edit to a callee in another file, so key its cache on all of them.
sources = b"".join(map(Path.read_bytes, sorted(ROOT.glob("sklearn_gini_jel/**/*.py"))))
key = hashlib.sha256(sources + os.fsencode(sys.prefix)).hexdigest()[:12]
cache = ROOT / ".numba_cache" / key
os.environ["NUMBA_CACHE_DIR"] = str(cache)
os.environ["MPLBACKEND"] = "Agg"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=80,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _close_figures():
    import matplotlib.pyplot as plt

    yield
    plt.close("all")
