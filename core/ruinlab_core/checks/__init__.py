"""The contract checks: what a study takes for granted about a component, tried out."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any


def check(
    name: object, /, *, on: Iterable[object] | str = (), parameters: Mapping[str, Any] | None = None
) -> None:
    """Raises an `AssertionError` that lists each fault with its cure. Meant for pytest.

    `name` is a plugin, a `.py` file, one component of either, or a function or class itself.
    Estimators are tried on the simulators `on`, by default those of the same plugin or file.
    `parameters` go to every component that has them. What could not be tried gives a warning.
    """
    from .inspection import inspected

    __tracebackhide__ = True
    simulators = [on] if isinstance(on, str | type) else list(on)
    verdicts = list(inspected(name, simulators, parameters or {}))
    for verdict in verdicts:
        for gap in verdict.gaps:
            warnings.warn(f"{verdict.name}: not checked: {gap}", stacklevel=2)
    if faults := [f"{each.name}: {fault}" for each in verdicts for fault in each.faults]:
        raise AssertionError("\n".join(faults))
