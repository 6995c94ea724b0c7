"""Expected values that were worked out independently of ruinlab's code."""

import json

from tests.support.paths import DATA


def reference(model):
    path = DATA / "reference" / f"{model}.json"
    return json.loads(path.read_text(encoding="utf-8"))
