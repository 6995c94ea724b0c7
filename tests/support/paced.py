"""An estimator that shows where it runs, and is slow until the test creates the file `hurry`."""

import os
import time
from pathlib import Path


def paced(x, *, folder: str, pause=0.05):
    if not Path(folder, "hurry").exists():
        Path(folder, f"{os.getpid()}.caller").touch()
        time.sleep(pause)
    return {"mean": x.mean()}
