"""Reads `--set` and `--sweep`, whose values are written as in a study file."""

import re
from collections.abc import Sequence
from typing import Any

from ruinlab_core.errors import InputError, shown
from ruinlab_core.loading.components import Component
from ruinlab_core.loading.signatures import estimator_parameters, estimator_signature
from ruinlab_scheduler.study.document import Document

from .single import listed_values


def read_settings(
    estimator: Component, sets: Sequence[str], sweeps: Sequence[str]
) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    """The fixed values as written, and the checked values of each swept parameter."""
    declared = estimator_parameters(estimator)
    fixed: dict[str, Any] = {}
    swept: dict[str, list[Any]] = {}
    for flag, option in [*(("--set", s) for s in sets), *(("--sweep", s) for s in sweeps)]:
        name, _, text = (part.strip() for part in option.partition("="))
        if not text:
            example = "k=50" if flag == "--set" else '"k=[20, 50]"'
            raise InputError(f"{flag} {option} must be NAME=VALUE, such as {example}.")
        if name in estimator_signature(estimator).columns:
            raise InputError(f"{name} is a column of {estimator.name}. Give it with --column.")
        if name in fixed or name in swept:
            raise InputError(f"{name} is given twice. Keep one --set or --sweep for it.")
        listing = flag == "--sweep"
        value = _value(f"[{text}]" if listing and text[0] not in "[{" else text, flag)
        values = (
            listed_values(declared[name], value) if listing or declared[name].vectorised else None
        )
        if values is not None:
            swept[name] = values
        elif listing:
            raise InputError(f"--sweep {option} must give a list, or a range {{from, to, step}}.")
        else:
            fixed[name] = value
    declared.resolve(fixed | {name: values[0] for name, values in swept.items()})
    return fixed, swept


def _value(text: str, flag: str) -> Any:
    # YAML wants a space after a colon, which a shell makes awkward.
    spaced = re.sub(r"([{,]\s*\w+):(?=\S)", r"\1: ", text) if "{" in text else text
    try:
        return Document.parse(spaced).data
    except InputError:
        raise InputError(
            f"{flag} cannot read {shown(text)}. Write a value as in a study file, such as 50, "
            "auto, [1, 2] or {from: 1, to: 5, step: 1}, with quotes around the whole option."
        ) from None
