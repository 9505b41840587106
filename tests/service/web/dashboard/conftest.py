import shutil

import pytest

from tests.support.dashboard import Visitor, demo_site, wait_until_assessed, warm_bridge
from tests.support.service import service_thread


@pytest.fixture(scope="session")
def demo_original(tmp_path_factory):
    return demo_site(tmp_path_factory.mktemp("demo"))


@pytest.fixture
def demo(demo_original, tmp_path):
    with service_thread(shutil.copytree(demo_original, tmp_path / "demo")) as running:
        wait_until_assessed(running)
        yield running


@pytest.fixture
def two_bridges(tmp_path):
    """The bridge "hot" has a warning, and "mild" is fine."""
    warm_bridge(tmp_path, "hot", 35, 'name = "Hot bridge"\n')
    with service_thread(warm_bridge(tmp_path, "mild", 20, 'name = "Mild bridge"\n')) as running:
        wait_until_assessed(running)
        yield running


@pytest.fixture
def visit():
    """Makes visitors, each with cookies of their own."""
    made = []

    def visit(running, headers=None):
        made.append(Visitor(running, headers))
        return made[-1]

    yield visit
    for each in made:
        each.http.close()
