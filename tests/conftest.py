import pytest
import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be limited)
from threadpoolctl import threadpool_limits

pytest.register_assert_rewrite("support")


def pytest_addoption(parser):
    parser.addoption("--walks", type=int, default=1, help="the number of random walks through the page")
    parser.addoption("--moves", type=int, default=16, help="the length of each walk")
    parser.addoption("--first-seed", type=int, default=1, help="the seed of the first walk")
    parser.addoption("--firefox", action="store_true", help="use Firefox in place of Chromium")


@pytest.fixture(autouse=True, scope="session")
def _results_in_a_temporary_folder(tmp_path_factory):
    """Keep what the page saves, also in servers and notebooks that the tests start, out of the user's own folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AQMC_STORE", str(tmp_path_factory.mktemp("store")))
        yield


@pytest.fixture(autouse=True, scope="session")
def _one_thread():
    """The references have small matrices, and BLAS threads that wait for a busy core make them ten times as slow."""
    with threadpool_limits(1):
        yield
