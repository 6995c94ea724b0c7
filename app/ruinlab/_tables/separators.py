"""Finds what separates the cells of a text file, by trying each way on its first lines."""

import csv
import re
from dataclasses import dataclass
from functools import cached_property
from statistics import mode

from ruinlab_core.errors import shown

from .cells import kind_of
from .source import Source

NAMED = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " ", "none": ""}


@dataclass(frozen=True)
class Separator:
    mark: str
    """Empty if each line is one cell."""
    cell: re.Pattern[str] | None = None
    """Finds the cells where the mark is repeated to align them, and so marks no empty cell."""

    def split(self, line: str) -> list[str]:
        if self.cell:
            return [cell.strip('"') for cell in self.cell.findall(line)]
        if not self.mark:
            return [line.strip().strip('"')]
        shortened = line[: csv.field_size_limit()]
        return next(csv.reader([shortened], delimiter=self.mark, skipinitialspace=True), [])


WORDS = Separator(" ", re.compile(r'"[^"]*"|[^ \t]+'))
GAPS = Separator(" ", re.compile(r'"[^"]*"|[^ \t]+(?: [^ \t]+)*'))
ONE_COLUMN = Separator("")


@dataclass(frozen=True)
class Split:
    """The first lines, split in one way."""

    separator: Separator
    lines: list[str]

    @cached_property
    def rows(self) -> list[list[str]]:
        return [self.separator.split(line) for line in self.lines]

    @cached_property
    def values(self) -> list[list[str]]:
        return [[cell for cell in row if kind_of(cell).is_value] for row in self.rows]

    @cached_property
    def data(self) -> list[int]:
        """The rows that hold a number or a date; failing any, all of them."""
        return [row for row, values in enumerate(self.values) if values] or [*range(len(self.rows))]

    @cached_property
    def width(self) -> int:
        widths = [len(self.rows[row]) for row in reversed(self.data)]
        named = 0 if self.header is None else len(self.rows[self.header])
        # Aligned rows are short wherever a cell is blank.
        return named if self.separator is GAPS and named == max(widths) else mode(widths)

    @cached_property
    def header(self) -> int | None:
        above = range(self.data[len(self.data) // 2])
        return next((row for row in reversed(above) if not self.values[row]), None)

    @cached_property
    def fits_header(self) -> bool:
        size = 0 if self.header is None else len(self.rows[self.header])
        return self.width > 1 and (
            size == self.width if self.separator.cell else size >= self.width
        )

    @cached_property
    def digits(self) -> int:
        """The digits that end up in numbers and dates, in rows of the usual width."""
        fewest = min(self.width, 2) if self.separator is GAPS else self.width
        usual = [row for row in self.data if fewest <= len(self.rows[row]) <= self.width]
        return sum(map(str.isdigit, "".join(cell for row in usual for cell in self.values[row])))


def best_split(lines: list[str], mark: str | None, source: Source) -> Split:
    if mark is not None:
        splits = [
            Split(each, lines) for each in ([GAPS, WORDS] if mark == " " else [Separator(mark)])
        ]
        return _with_alignment(max(splits, key=_merit))
    marked = [Separator(each) for each in "\t;|," if any(each in line for line in lines)]
    splits = [Split(each, lines) for each in (*marked, GAPS, WORDS)]
    single = Split(ONE_COLUMN, lines)
    best = max([*(split for split in splits if split.width > 1), single], key=_merit)
    if best is single or best.fits_header or best.digits > single.digits or not best.digits:
        return _with_alignment(best)
    if single.header is not None or source.form.decimal == best.separator.mark:
        return single
    word = "comma" if best.separator.mark == "," else "space"
    raise source.refusal(
        f"lines such as {shown(lines[best.data[0]].strip())} may hold one number or {best.width}. "
        f"For one column give {'--decimal comma or ' if word == 'comma' else ''}--separator none; "
        f"for {best.width} columns give --separator {word}."
    )


def _merit(split: Split) -> tuple[bool, int, bool]:
    """Titles and names hold spaces by chance far more often than they hold the other marks."""
    marks_header = split.fits_header and not split.separator.cell and split.digits > 0
    return marks_header, split.digits, split.fits_header


def _with_alignment(split: Split) -> Split:
    """Notices a mark that is repeated to align: full rows then differ in where their cells are."""
    mark = split.separator.mark
    if split.separator.cell or not mark:
        return split
    rows = [split.rows[row] for row in (split.header, *split.data) if row is not None]
    filled = [tuple(place for place, cell in enumerate(row) if cell.strip()) for row in rows]
    if split.header is not None and all(places[:1] == (0,) for places in filled[1:]):
        filled[0] = tuple(sorted({0, *filled[0]}))  # row names have no header
    full = {places for places in filled if len(places) == max(map(len, filled))}
    common = mode(map(len, filled)) == max(map(len, filled))
    if len(full) == 1 or not common or len(set(map(len, rows))) == 1:
        return split
    other = f"[^{re.escape(mark)}]"
    cell = re.compile(rf'"[^"]*"|(?!\s){other}+')
    return Split(Separator(mark, cell), split.lines)


def aligned(lines: list[str], split: Split) -> list[str]:
    """Aligned lines with one tab between cells, and an empty cell where one is left blank."""
    cell, width = split.separator.cell, split.width
    assert cell is not None
    full = next(split.lines[row] for row in split.data if len(split.rows[row]) == width)
    result = []
    for line in lines:
        cells = cell.findall(line)
        if len(cells) == width:
            full = line
        elif cells:
            cells = _uneven(line, cells, full, cell, width)
        result.append("\t".join(cells))
    return result


def _uneven(line: str, cells: list[str], full: str, cell: re.Pattern[str], width: int) -> list[str]:
    """A line of the wrong width, placed under a full one. If that fails it stays in one piece."""
    spans = [match.span() for match in cell.finditer(full.expandtabs())]
    under = [
        [
            place
            for place, (start, end) in enumerate(spans)
            if start < own.end() and own.start() < end
        ]
        for own in cell.finditer(line.expandtabs())
    ]
    places = {found[0]: text for found, text in zip(under, cells, strict=False) if len(found) == 1}
    padded = re.search(r"\s\s|\t", full)
    if padded and len(places) == len(cells):
        return [places.get(place, "") for place in range(width)]
    for other in (GAPS, WORDS):
        if len(parts := other.split(line)) == width:
            return parts
    return cells if len(cells) > width else [" ".join(cells).replace('"', "")]
