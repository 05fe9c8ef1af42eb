import pytest

pytest.register_assert_rewrite("support")


@pytest.fixture(autouse=True, scope="session")
def _results_in_a_temporary_folder(tmp_path_factory):
    """Keep what the page saves, also in servers and notebooks that the tests start, out of the user's own folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AQMC_STORE", str(tmp_path_factory.mktemp("store")))
        yield
