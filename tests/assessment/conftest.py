import pytest

pytest.register_assert_rewrite("tests.support.bridge_files")


@pytest.fixture(scope="session")
def assess_table(tmp_path_factory):
    """Assesses a bridge file that is given as a table, on a site without samples."""
    from tests.support.bridge_files import assessor

    with assessor(tmp_path_factory.mktemp("tables")) as assessed:
        yield assessed
