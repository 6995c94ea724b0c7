"""Names that the store and the summaries keep for themselves."""

import re
import sys
from collections.abc import Collection

from ruinlab_core.errors import InputError

SUMMARY_COLUMNS = ("output", "measure", "value", "mcse", "used", "failed", "not_run")
_STORE_NAMES = ("scenario", "replication", "replications", "status", "note", "truth_stamp")
_RESERVED = {"simulator", "estimator", *SUMMARY_COLUMNS, *_STORE_NAMES}
_GROUPS = ("scenarios", "runs", "zarr.json")
LONGEST_LABEL = 60
_NOT_ON_WINDOWS = re.compile(r'[<>:"|?*]|\.$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.IGNORECASE)


def drawn_name(output: str) -> str:
    """The array of an output's true values, where a column gives them for each replication."""
    return f"true_{output}_drawn"


def is_free(name: str) -> bool:
    return name not in _RESERVED and not name.startswith("true_") and _is_file_name(name)


def checked_name(name: object, role: str, taken: Collection[str] = ()) -> str:
    """The name of a parameter, output or dimension, if a store and a table can hold it."""
    text = isinstance(name, str) and not name.startswith("__")
    if not (text and _is_file_name(str(name))):
        raise InputError(f"the {role} {name!r} must be a short word without slashes. Rename it.")
    if name in _RESERVED or str(name).startswith("true_") or name in _GROUPS[2:]:
        raise InputError(f"the {role} {name!r} has a name that ruinlab uses itself. Rename it.")
    if name in taken:
        raise InputError(f"the {role} {name!r} has the name of a swept value or score. Rename one.")
    return _checked_for_windows(str(name), role)


def checked_label(label: str) -> str:
    """An estimator's label, which also names its folder in the store."""
    if label.lower() in _GROUPS:
        raise InputError(f"the label {label!r} is a name that the store uses itself. Rename it.")
    if not _is_file_name(label) or label.startswith("__"):
        raise InputError(
            f"the label {label!r} cannot name a folder. Use up to {LONGEST_LABEL} characters, "
            "with no slash, and no dot, space or __ at the start."
        )
    return _checked_for_windows(label, "label")


def _checked_for_windows(name: str, role: str) -> str:
    if sys.platform == "win32" and (found := _NOT_ON_WINDOWS.search(name)):
        raise InputError(
            f"the {role} {name!r} cannot name a folder on Windows, because of {found[0]!r}. "
            "Rename it."
        )
    return name


def _is_file_name(text: str) -> bool:
    plain = text.isprintable() and text == text.strip() and not set(text) & set("/\\")
    return plain and 0 < len(text) <= LONGEST_LABEL and not text.startswith(".")
