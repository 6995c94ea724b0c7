import pytest


@pytest.fixture(autouse=True)
def _beside_parts(parts):
    """Every test of the scheduler runs in a folder that holds parts.py."""
