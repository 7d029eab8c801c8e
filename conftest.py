"""Settings shared by the tests and by the examples in docstrings and docs."""

import gc
import sys

import matplotlib
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

matplotlib.use("Agg")
settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


def pytest_collection_finish():
    gc.freeze()  # Or every full collection would walk all the imported libraries again.


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """Tests run in several processes, whose BLAS threads would fight over the cores."""
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
