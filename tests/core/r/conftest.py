import pytest

from ruinlab_core.r.sessions import end_sessions
from tests.support.programs import program


@pytest.fixture(autouse=True)
def _with_r():
    program("Rscript")


@pytest.fixture(autouse=True, scope="module")
def _without_r_afterwards():
    yield
    end_sessions()
