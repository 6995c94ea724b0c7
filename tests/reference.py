"""Expected values that were worked out independently of ruinlab's code."""

import json
from pathlib import Path


def reference(model):
    path = Path(__file__).parent / "data" / "reference" / f"{model}.json"
    return json.loads(path.read_text(encoding="utf-8"))
