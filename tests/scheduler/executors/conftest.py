import pytest
from distributed import Client

from tests.support.servers import Processes
from tests.support.stores import wait_until


@pytest.fixture
def processes(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("processes")) as started:
        yield started


@pytest.fixture(scope="session")
def shared_scheduler(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("scheduler")) as started:
        yield started.scheduler()[1]


@pytest.fixture
def onlooker(shared_scheduler):
    """A client of the shared scheduler, once the last test's workers have left."""
    with Client(shared_scheduler, set_as_default=False) as client:
        wait_until(lambda: not client.nthreads())
        yield client


@pytest.fixture
def address(onlooker):
    return onlooker.scheduler.address
