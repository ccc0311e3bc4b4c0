"""Set-up shared by the tests and the docstring examples."""

import gc
import os

import pytest
from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "Agg"
# The tests run side by side, so threads of their own would only compete.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Numba's compiler makes millions of objects, which the collector would scan too often.
gc.set_threshold(50_000)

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
