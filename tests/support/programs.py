import os
import shutil

import pytest


def program(*names):
    """The path of a program that some tests need. They skip without it, except in CI."""
    if path := next(filter(None, map(shutil.which, names)), None):
        return path
    return (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{names[0]} is not installed")
