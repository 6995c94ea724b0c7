"""Reads a column of dates. One notation, and one order of day, month and year, serves all of it."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ruinlab_core.errors import shown

from .date_spellings import (
    CENTURY,
    CLOCK,
    ISO,
    ORDERS,
    SERIAL,
    YEAR,
    YEAR_AND_MONTH,
    Spelling,
    quarter_start,
    spelling,
)
from .headers import Topic, topic_of
from .numbers import shapes_of
from .source import Grid, Source, listed

STAMP = "datetime64[us]"
_FEWEST_AS_EVIDENCE = 5
"""So many different cells do not all fit a notation by chance."""


def mostly(test: Callable[[str], object], cells: Sequence[str]) -> bool:
    return sum(bool(test(cell)) for cell in cells) > len(cells) / 2


def are_bare_dates(cells: list[str], header: str) -> bool:
    """Whether numbers are dates: 20230104 under most headers, 44930 under one that says so."""
    if topic_of(header) is Topic.DATE:
        return mostly(_is_bare_date, cells)
    return topic_of(header) is not Topic.IDENTIFIER and are_digit_dates(cells, (7, 8))


def are_digit_dates(cells: list[str], lengths: tuple[int, ...]) -> bool:
    """Whether all cells have so many digits, and are dates in one order."""
    if len(set(cells)) < _FEWEST_AS_EVIDENCE:
        return False
    return all(cell.isdigit() and len(cell) in lengths for cell in cells) and (
        all(map(YEAR_AND_MONTH.fullmatch, cells))
        or any(all(order in spelling(c).readings for c in cells) for order in ORDERS.values())
    )


def may_be_date(cell: str) -> bool:
    """Whether it can be read in a column that is known to hold dates."""
    padded = spelling(cell.zfill(6)).readings if cell.isdigit() and len(cell) > 2 else None
    return bool(_is_bare_date(cell) or YEAR.fullmatch(cell) or quarter_start(cell) or padded)


def _is_bare_date(cell: str) -> bool:
    return bool(SERIAL.fullmatch(cell) or YEAR_AND_MONTH.fullmatch(cell) or spelling(cell).readings)


def read_dates(cells: "pd.Series[str]", name: str, grid: Grid, source: Source) -> np.ndarray:
    """The moments in stripped, non-missing cells, with NaT where one cannot be read."""
    codes, distinct = pd.factorize(cells.to_numpy())
    texts = distinct.tolist()
    some = texts[:1000]
    if all(map(ISO.fullmatch, texts)):
        moments = _from_iso(texts, name, source)
    elif mostly(YEAR.fullmatch, some):
        moments = np.array([text[:4] if YEAR.fullmatch(text) else None for text in texts], STAMP)
    elif mostly(quarter_start, some):
        moments = np.array([quarter_start(text) for text in texts], STAMP)
    elif _are_months(texts, name, source):
        months = [f"{t[:4]}-{t[4:]}" if YEAR_AND_MONTH.fullmatch(t) else None for t in texts]
        moments = np.array(months, STAMP)
    elif _are_serials(some, name, source):
        moments = _from_serials(texts, name, grid, source)
    else:
        days, seconds = _split_clocks(texts)
        moments = _from_spellings(days, codes, cells, name, source) + _durations(seconds)
    return np.asarray(moments[codes])


def _are_months(texts: list[str], name: str, source: Source) -> bool:
    """Whether 201103 is March 2011, and no day with a two-digit year."""
    months = [text for text in texts if YEAR_AND_MONTH.fullmatch(text)]
    if len(months) <= len(texts) / 2:
        return False
    if all(spelling(text).readings for text in months):
        if len(months) < len(texts) or source.form.century:
            return False
        source.warn(
            f"read {shown(months[0])} in {name} as a year and a month. If these are days with "
            "two-digit years, give --century and --date-order."
        )
    return True


def _are_serials(texts: list[str], name: str, source: Source) -> bool:
    """Whether 41103 is a day number, and not 041103 without its first zero."""
    if not mostly(SERIAL.fullmatch, texts):
        return False
    order = ORDERS[source.form.date_order or "year-first"]
    if all(text.isdigit() and order in spelling(text.zfill(6)).readings for text in texts):
        if source.form.date_order:
            return False
        if len(texts) >= _FEWEST_AS_EVIDENCE:
            source.warn(f"{name} also fits yymmdd. If it is that, give --date-order year-first.")
    return True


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


def _from_serials(texts: list[str], name: str, grid: Grid, source: Source) -> np.ndarray:
    example = (grid.epoch + np.timedelta64(44927, "D")).astype("datetime64[D]")
    source.note(f"read {name} as a spreadsheet's day numbers, in which 44927 is {example}.")
    days = [float(text.replace(",", ".")) if SERIAL.fullmatch(text) else np.nan for text in texts]
    return np.asarray(grid.epoch + _durations(np.round(np.array(days) * 86400)))


def _split_clocks(texts: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The text of each date, and the seconds since midnight."""
    codes, shapes = shapes_of(texts)
    clocks = [CLOCK.search(shape) if len(shape) <= 50 else None for shape in shapes]
    cuts = np.array([m.start() if m else len(s) for m, s in zip(clocks, shapes, strict=True)])
    own_cuts = cuts[codes].tolist()
    days = [text[:cut] for text, cut in zip(texts, own_cuts, strict=True)]
    times = [text[cut:] for text, cut in zip(texts, own_cuts, strict=True)]
    codes, distinct = pd.factorize(np.array(times, dtype=object))
    return np.array(days, dtype=object), np.array([_seconds(each) for each in distinct])[codes]


def _seconds(text: str) -> float:
    if (clock := CLOCK.match(text)) is None:
        return np.nan if text else 0.0
    hour, minute, second = int(clock[1]), int(clock[2]), float(clock[3] or 0)
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4].lower() == "p")
    valid = hour <= 24 and minute < 60 and second < 61
    return hour * 3600 + minute * 60 + second if valid else np.nan


def _from_spellings(
    days: np.ndarray, codes: np.ndarray, cells: "pd.Series[str]", name: str, source: Source
) -> np.ndarray:
    """The midnights of `days`, in the order that reads most. `codes` gives each cell's day."""
    day_codes, texts = pd.factorize(days)
    century = source.form.century or CENTURY
    spellings = [spelling(t.zfill(6) if t.isdigit() and len(t) > 2 else t, century) for t in texts]
    readings = {
        word: np.array([each.readings.get(order) for each in spellings], "datetime64[D]")
        for word, order in ORDERS.items()
    }

    def example(among: np.ndarray) -> str:
        row = int(np.argmax(among[day_codes][codes]))
        return f"{shown(cells.iloc[row])} on {source.at([cells.index[row]])}"

    word = source.form.date_order or _order(spellings, readings, example, name, source)
    if (yearless := np.array([bool(re.fullmatch(r"\d\d-[^\W\d]+", t)) for t in texts])).any():
        source.warn(f"took {example(yearless)} for a year and a month. If it is a day, add years.")
    return np.asarray(readings[word][day_codes], STAMP)


def _order(
    spellings: list[Spelling],
    readings: dict[str, np.ndarray],
    example: Callable[[np.ndarray], str],
    name: str,
    source: Source,
) -> str:
    """The usual order that reads most dates. The rest are then reported as unreadable."""
    votes = {
        word: sum(order in each.readings and order in each.usual for each in spellings)
        for word, order in ORDERS.items()
    }
    word, *tied = best = [word for word in ORDERS if votes[word] == max(votes.values())]
    differing = {
        w: days.view(np.int64) != readings[word].view(np.int64) for w, days in readings.items()
    }
    if tied and (doubtful := np.any([differing[other] for other in tied], axis=0)).any():
        raise source.refusal(
            f"the dates of {name} may be {listed(best, 'or')}, as {example(doubtful)}. "
            f"Say which: {listed([f'--date-order {each}' for each in best], 'or')}."
        )
    if not tied:
        source.note(f"read the dates of {name} {word}.")
    for other in ORDERS:
        if _fits_better(readings[other], readings[word], other):
            source.warn(
                f"the dates of {name}, such as {example(differing[other])}, were read {word}, but "
                f"look more like {other}. Say which: --date-order {word} or --date-order {other}."
            )
    _warn_if_half_converted(spellings, name, source)
    return word


def _fits_better(days: np.ndarray, chosen: np.ndarray, order: str) -> bool:
    """Whether an unusual order alone keeps the rows in time, or with years first lies closer."""
    if np.isnat(days).any() or np.isnat(chosen).any():
        return False
    ordered, was = (bool((each[1:] >= each[:-1]).all()) for each in (days, chosen))
    closer = order == "year-first" and 2 * np.ptp(days) < np.ptp(chosen)
    return len(days) >= _FEWEST_AS_EVIDENCE and ((ordered and not was) or bool(closer))


def _warn_if_half_converted(spellings: list[Spelling], name: str, source: Source) -> None:
    """A spreadsheet that expects the other order converts just the dates whose day is up to 12."""
    text = [each for each in spellings if len({"dmy", "mdy"} & each.readings.keys()) == 1]
    converted = [
        each for each in spellings if len({*each.readings.values()}) == 1 < len(each.readings)
    ]
    early = all(day.day <= 12 for each in converted for day in each.readings.values())
    swappable = sum(day.day != day.month for each in converted if (day := each.readings.get("ymd")))
    if early and text and swappable >= 3 and len(text) + len(converted) == len(spellings):
        source.warn(
            f"{name} mixes two notations, and in one no day exceeds 12. A spreadsheet may have "
            "swapped their days and months. Export the dates again."
        )
