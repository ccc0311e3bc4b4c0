"""Spread the columns over Dask workers. Needs `pip install "dask[distributed]"`."""

import numpy as np
from dask.distributed import Client, LocalCluster
from joblib import parallel_config

from sklearn_gini_jel import GiniJELSelector

if __name__ == "__main__":
    y = np.arange(2_000) % 3
    X = np.random.default_rng(0).normal(size=(2_000, 1_000))
    X[y == 0, :10] *= 2

    # For a real cluster, give Client the scheduler's address instead.
    cluster = LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster), parallel_config(backend="dask"):
        selector = GiniJELSelector(correction="holm", n_jobs=-1).fit(X, y)
    print("Kept:", selector.get_support(indices=True).tolist())
