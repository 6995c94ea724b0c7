"""The dates that one cell may stand for."""

import re
import unicodedata
from datetime import date
from functools import lru_cache
from typing import NamedTuple

ORDERS = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}
CENTURY = 1969
"""The first of the hundred years in which two-digit years lie, as POSIX has it."""
YEAR = re.compile(r"(1[89]|20)\d\d(\.0+)?")
YEAR_AND_MONTH = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])")
SERIAL = re.compile(r"[1-7]\d{4}(?:[.,]\d+|\d*e-\d+)?|[1-7][.,]\d+[eE]\+?0*4")
_QUARTER = re.compile(r"(?P<y>\d{4})[ ./-]?[QT](?P<q>[1-4])", re.I)
_QUARTER_FIRST = re.compile(r"(?=[QT]|.[QT])[QT]?(?P<q>[1-4])[QT]?[ ./-]*(?P<y>\d{4})", re.I)
_MONTHS = (
    "january janvier januar januari gennaio enero janeiro",
    "february fevrier februar februari febbraio febrero fevereiro",
    "march mars marz mrz maart mrt marzo marco marts",
    "april avril aprile abril",
    "may mai mei maggio mayo maio maj",
    "june juin juni giugno junio junho",
    "july juillet juli luglio julio julho",
    "august aout augustus agosto",
    "september septembre settembre septiembre setembro",
    "october octobre oktober ottobre octubre outubro",
    "november novembre noviembre novembro",
    "december decembre dezember dicembre diciembre dezembro",
)
_FILLERS = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|er)\b|\b(de|of)\b")
CLOCK = re.compile(
    r"[ T:,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(?:([ap])\.?m\.?)?(?: ?(?:Z|UTC|GMT))?$", re.I
)
ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d[\d:.]*(?P<zone> ?(?:Z|[-+]\d\d:?\d\d))?)?")
_EVERY_ORDER = tuple(ORDERS.values())


class Spelling(NamedTuple):
    readings: dict[str, date]
    """The date that it is in each order in which it is one."""
    usual: tuple[str, ...] = _EVERY_ORDER
    """The orders in which people commonly write this spelling."""


def is_date(cell: str) -> bool:
    """Whether it is a date on its face. For bare digits and quarters, the column decides."""
    text = cell.strip()
    if not 6 <= len(text) <= 50 or text.isdigit():
        return False
    return bool(ISO.fullmatch(text) or spelling(CLOCK.sub("", text)).readings)


def quarter_start(text: str) -> date | None:
    match = _QUARTER.fullmatch(text) or _QUARTER_FIRST.fullmatch(text)
    return _date("ymd", [match["y"], str(3 * int(match["q"]) - 2), "1"]) if match else None


@lru_cache(maxsize=4096)
def spelling(text: str, century: int = CENTURY) -> Spelling:
    if text.isdecimal():
        return Spelling(_from_digits(text, century))
    plain = unicodedata.normalize("NFKD", text.casefold().strip("'")).encode("ascii", "ignore")
    words = _FILLERS.sub("", plain.decode()) if text.isascii() or "年" not in text else text
    parts = re.findall(r"\d+|[a-z]+", words)
    if len(parts) not in (2, 3) or len(text) > 40 or re.search(r"[^\w\s/.,-]|^\W\d", words):
        return Spelling({})
    if not all(map(str.isdigit, parts)):
        return _with_month_name(parts, words, century)
    if len(parts) == 3 and len(parts[0]) == 4:
        return _in_any_order(_date("ymd", parts))
    if re.fullmatch(r"\d{4}[-/]\d\d|\d\d?[-/]\d{4}", words):
        return _in_any_order(_date("ymd", [*sorted(parts, key=len, reverse=True), "1"]))
    if not re.fullmatch(r"\d\d?([/.-]) ?\d\d?\1 ?(\d\d|\d{4})", words):
        return Spelling({})
    readings = {order: day for order in _EVERY_ORDER if (day := _date(order, parts, century))}
    # Where points stand between the parts, the day comes first.
    usual = ("dmy",) if "." in words else _EVERY_ORDER if "-" in words else ("dmy", "mdy")
    return Spelling(readings, usual)


def _in_any_order(day: date | None) -> Spelling:
    return Spelling(dict.fromkeys(_EVERY_ORDER, day) if day else {})


def _with_month_name(parts: list[str], text: str, century: int) -> Spelling:
    """A month without a day is its first day."""
    numbers = [part for part in parts if part.isdigit()]
    word = next(part for part in parts if not part.isdigit())
    months = [
        str(number)
        for number, names in enumerate(_MONTHS, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    yearless = len(numbers) == 1 and len(numbers[0]) != 4 and "-" not in text
    if len(months) != 1 or len(numbers) != len(parts) - 1 or yearless:
        return Spelling({})
    first, last = ["1", *numbers][-2:]
    day_first, year_first = (_date(o, [first, *months, last], century) for o in ("dmy", "ymd"))
    if not (day_first and year_first):
        return _in_any_order(day_first or year_first)
    return Spelling({"dmy": day_first, "mdy": day_first, "ymd": year_first}, ("dmy", "mdy"))


def _from_digits(text: str, century: int) -> dict[str, date]:
    digits = text.zfill(8) if len(text) == 7 else text  # spreadsheets drop a leading zero
    if len(digits) not in (6, 8):
        return {}
    year_last = [digits[:2], digits[2:4], digits[4:]]
    parts = {"dmy": year_last, "mdy": year_last, "ymd": [digits[:-4], digits[-4:-2], digits[-2:]]}
    days = {order: _date(order, each, century) for order, each in parts.items()}
    return {
        o: day for o, day in days.items() if day and (len(text) == 6 or 1900 <= day.year < 2100)
    }


def _date(order: str, parts: list[str], century: int = CENTURY) -> date | None:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    full = int(year) if len(year) == 4 else century + (int(year) - century) % 100
    try:
        return date(full, int(month), int(day))
    except ValueError:
        return None
