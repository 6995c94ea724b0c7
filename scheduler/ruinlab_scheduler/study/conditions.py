"""`where`: a formula that picks scenarios."""

from collections.abc import Mapping

import numpy as np

from ruinlab_core.errors import InputError
from ruinlab_core.values.formulas import Formula


def holds(condition: Formula, names: Mapping[str, object]) -> bool:
    result = condition.evaluate(names)
    if not isinstance(result, bool | np.bool_):
        raise InputError(f"{condition.text!r} is no condition. Write one such as n > p.")
    return bool(result)
