"""`ruinlab plan` against the real time, on each shipped study that takes over 10 s."""

import re
import subprocess

from .commands import CONFIGS, RUINLAB, run_seconds
from .timing import Figure, duration


def figures():
    for path in sorted(CONFIGS.glob("*.yaml")):
        plan = subprocess.run([RUINLAB, "plan", path], capture_output=True, text=True, check=True)
        number, unit = re.search(r"Time: about ([\d.]+) (\w+)", plan.stdout).groups()
        predicted = float(number) * {"s": 1, "min": 60, "h": 3600}[unit]
        if predicted > 5 and (actual := run_seconds(path)) > 10:
            factor = max(predicted / actual, actual / predicted)
            detail = f"predicted {duration(predicted)}, took {duration(actual)}"
            yield Figure(f"plan {path.name}, factor off", factor, detail)
