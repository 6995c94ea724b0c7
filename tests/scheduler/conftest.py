import shutil
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def parts(folder, monkeypatch):
    """A copy of parts.py in the test's folder, which the test may edit."""
    monkeypatch.setenv("CALL_LOG", str(folder / "calls.log"))
    return Path(shutil.copy(Path(__file__).with_name("parts.py"), folder))
