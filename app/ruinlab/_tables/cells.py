"""What a single cell holds."""

from enum import Enum

from .date_spellings import is_date
from .numbers import is_number

SPREADSHEET_ERRORS = ("#N/A", "#NV", "#VALUE!", "#REF!", "#DIV/0!", "#NUM!", "#NAME?", "#NULL!")
MISSING = frozenset(
    spelling
    for text in (
        *("", "NA", "N/A", "n.a.", "NaN", "NaT", "<NA>", "null", "None", "missing", "unknown"),
        *("-", "--", "–", "—", ".", "?", r"\N", *SPREADSHEET_ERRORS),
    )
    for spelling in (text, text.lower(), text.upper(), text.capitalize())
)


class Kind(Enum):
    MISSING = "nothing"
    NUMBER = "numbers"
    DATE = "dates"
    TEXT = "text"

    @property
    def is_value(self) -> bool:
        return self in (Kind.NUMBER, Kind.DATE)


def kind_of(cell: str) -> Kind:
    if cell.strip() in MISSING:
        return Kind.MISSING
    return Kind.NUMBER if is_number(cell) else Kind.DATE if is_date(cell) else Kind.TEXT
