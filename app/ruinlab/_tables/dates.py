"""Dates as people write them. One order of day, month and year serves a whole column."""

import re
import unicodedata
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ruinlab_core.errors import shown

from .numbers import shapes_of
from .source import Source, listed

ORDERS = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}
STAMP = "datetime64[us]"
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
_CLOCK = re.compile(
    r"[ T:,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(?:([ap])\.?m\.?)?(?: ?(?:Z|UTC|GMT))?$", re.I
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d[\d:.]*(?P<zone> ?(?:Z|[-+]\d\d:?\d\d))?)?")
_DATE_HEADER = re.compile(r"(?<![a-z])(dates?|dt|fecha)(?![a-z])|date$|datum|dato$")
_SERIAL = re.compile(r"[1-7]\d{4}(?:[.,]\d+|\d*e-\d+)?")
_SERIAL_ORIGIN = np.datetime64("1899-12-30", "us")


class _Spelling(NamedTuple):
    readings: dict[str, date]
    """The date that it is in each order in which it is one."""
    orders: tuple[str, ...]
    """The orders in which people write this spelling."""


def is_date(cell: str) -> bool:
    """Whether it is a date on its face. Bare digits are not: their column decides."""
    text = cell.strip()
    if not 6 <= len(text) <= 50 or text.isdigit():
        return False
    return bool(_ISO.fullmatch(text) or _spelling(_CLOCK.sub("", text)).readings)


def are_bare_dates(cells: list[str], header: str) -> bool:
    """Whether numbers are dates: 20230104 under any header, 44930 under one that says so."""
    if _DATE_HEADER.search(header.casefold()):
        dates = [_SERIAL.fullmatch(cell) or _spelling(cell).readings for cell in cells]
        return sum(map(bool, dates)) > len(cells) / 2
    return len(set(cells)) >= 5 and any(
        all(
            cell.isdigit() and len(cell) in (7, 8) and order in _spelling(cell)[0] for cell in cells
        )
        for order in ORDERS.values()
    )


def read_dates(cells: "pd.Series[str]", name: str, source: Source) -> np.ndarray:
    """The moments in stripped, non-missing cells, with NaT where one cannot be read."""
    codes, distinct = pd.factorize(cells.to_numpy())
    texts = distinct.tolist()
    if all(map(_ISO.fullmatch, texts)):
        return _from_iso(texts, name, source)[codes]
    if np.mean([bool(_SERIAL.fullmatch(text)) for text in texts[:1000]]) > 0.5:
        source.note(f"read {name} as a spreadsheet's day numbers, in which 44927 is 2023-01-01.")
        return _from_serials(texts)[codes]
    days, seconds = _split_clocks(texts)
    day_codes, distinct_days = pd.factorize(days)
    spellings = [_spelling(day) for day in distinct_days]
    order = _order(spellings, day_codes[codes], cells, name, source)
    midnights = np.array([each.readings.get(order) for each in spellings], dtype=STAMP)
    moments = midnights[day_codes] + _durations(seconds)
    return np.asarray(moments[codes])


def _durations(seconds: np.ndarray) -> np.ndarray:
    """NaN becomes NaT."""
    return np.array(np.round(seconds * 1e6), dtype="timedelta64[us]")


def _from_iso(texts: list[str], name: str, source: Source) -> np.ndarray:
    try:
        moments = pd.to_datetime(texts, format="ISO8601", errors="coerce").tz_localize(None)
    except (ValueError, AttributeError):  # pandas 2 returns plain objects, where 3 raises
        source.note(f"{name} has several time zones, and was converted to UTC.")
        moments = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
    return moments.tz_localize(None).to_numpy(dtype=STAMP)


def _from_serials(texts: list[str]) -> np.ndarray:
    days = [float(text.replace(",", ".")) if _SERIAL.fullmatch(text) else np.nan for text in texts]
    moments: np.ndarray = _SERIAL_ORIGIN + _durations(np.round(np.array(days) * 86400))
    return moments


def _split_clocks(texts: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The text of each date, and the seconds since midnight."""
    codes, shapes = shapes_of(texts)
    clocks = [_CLOCK.search(shape) if len(shape) <= 50 else None for shape in shapes]
    cuts = np.array([m.start() if m else len(s) for m, s in zip(clocks, shapes, strict=True)])
    own_cuts = cuts[codes].tolist()
    days = [text[:cut] for text, cut in zip(texts, own_cuts, strict=True)]
    times = [text[cut:] for text, cut in zip(texts, own_cuts, strict=True)]
    codes, distinct = pd.factorize(np.array(times, dtype=object))
    return np.array(days, dtype=object), np.array([_seconds(each) for each in distinct])[codes]


def _seconds(text: str) -> float:
    if (clock := _CLOCK.match(text)) is None:
        return np.nan if text else 0.0
    hour, minute, second = int(clock[1]), int(clock[2]), float(clock[3] or 0)
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4].lower() == "p")
    valid = hour <= 24 and minute < 60 and second < 61
    return hour * 3600 + minute * 60 + second if valid else np.nan


def _order(
    spellings: list[_Spelling],
    codes: np.ndarray,
    cells: "pd.Series[str]",
    name: str,
    source: Source,
) -> str:
    """The order in which most dates can be read. The rest are then reported as unreadable."""
    if source.form.date_order:
        return ORDERS[source.form.date_order]
    votes = {
        word: sum(order in each.readings and order in each.orders for each in spellings)
        for word, order in ORDERS.items()
    }
    best = [word for word in ORDERS if votes[word] == max(votes.values())]
    orders = [ORDERS[word] for word in best]
    doubtful = np.array([len({each.readings.get(o) for o in orders}) > 1 for each in spellings])
    if doubtful.any():
        row = int(np.argmax(doubtful[codes]))
        raise source.refusal(
            f"the dates of {name} may be {listed(best, 'or')}, as {shown(cells.iloc[row])} on "
            f"{source.at([cells.index[row]])}. "
            f"Say which: {listed([f'--date-order {word}' for word in best], 'or')}."
        )
    if len(best) == 1:
        source.note(f"read the dates of {name} {best[0]}.")
    return orders[0]


@lru_cache(maxsize=4096)
def _spelling(text: str) -> _Spelling:
    everywhere = tuple(ORDERS.values())
    if text.isdecimal():
        return _Spelling(_from_digits(text), everywhere)
    plain = unicodedata.normalize("NFKD", text.casefold().strip("'")).encode("ascii", "ignore")
    words = _FILLERS.sub("", plain.decode()) if text.isascii() or "年" not in text else text
    parts = re.findall(r"\d+|[a-z]+", words)
    if len(parts) not in (2, 3) or len(text) > 40 or re.search(r"[^\w\s/.,-]|^\W\d", words):
        return _Spelling({}, ())
    if (certain := _certain(parts, words)) is not None:
        return _Spelling(dict.fromkeys(everywhere, certain), everywhere)
    if not re.fullmatch(r"\d\d?([/.-]) ?\d\d?\1 ?(\d\d|\d{4})", words):
        return _Spelling({}, ())
    readings = {order: day for order in everywhere if (day := _date(order, parts))}
    # Where points stand between the parts, the day comes first.
    usual = ("dmy",) if "." in words else everywhere if "-" in words else ("dmy", "mdy")
    return _Spelling(readings, usual)


def _certain(parts: list[str], text: str) -> date | None:
    """The date, if a month's name or a leading year fixes the order. A month is its first day."""
    numbers = [part for part in parts if part.isdigit()]
    if len(numbers) == len(parts) - 1:
        word = next(part for part in parts if not part.isdigit())
        months = [
            number
            for number, names in enumerate(_MONTHS, 1)
            if len(word) >= 3 and any(name.startswith(word) for name in names.split())
        ]
        if len(months) != 1 or (len(numbers) == 1 and len(numbers[0]) != 4 and "-" not in text):
            return None
        first, last = ["1", *numbers][-2:]
        return _date("ymd" if len(first) == 4 else "dmy", [first, str(months[0]), last])
    if len(numbers) == len(parts) == 3:
        return _date("ymd", parts) if len(parts[0]) == 4 else None
    if re.fullmatch(r"\d{4}[-/]\d\d|\d\d?[-/]\d{4}", text):
        return _date("ymd", [*sorted(parts, key=len, reverse=True), "1"])
    return None


def _from_digits(text: str) -> dict[str, date]:
    digits = text.zfill(8) if len(text) == 7 else text  # spreadsheets drop a leading zero
    if len(digits) not in (6, 8):
        return {}
    year_last = [digits[:2], digits[2:4], digits[4:]]
    parts = {"dmy": year_last, "mdy": year_last, "ymd": [digits[:-4], digits[-4:-2], digits[-2:]]}
    days = {order: _date(order, each) for order, each in parts.items()}
    readings = {order: day for order, day in days.items() if day and 1900 <= day.year < 2100}
    if not readings and len(digits) == 6 and (month := _date("ymd", [digits[:4], digits[4:], "1"])):
        return {"ymd": month}
    return readings


def _date(order: str, parts: list[str]) -> date | None:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900  # as POSIX has it
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None
