"""Turns the bytes of a text file into a grid of cells."""

import codecs
import io
import re
from itertools import islice, repeat

import numpy as np
import pandas as pd

from ruinlab_core.errors import shown

from .cells import SPREADSHEET_ERRORS
from .separators import NAMED, Split, aligned, best_split
from .source import Grid, Source

LINES_TRIED = 200
MOST_CELLS = 50_000_000
_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_AN_ERROR = "".join(f"(?!{re.escape(error)})" for error in SPREADSHEET_ERRORS)
_COMMENT = re.compile(rf"\s*(?:{_NOT_AN_ERROR}#(?![,;\t|])|```|[-=+|: ]*(?:---|===)[-=+|: ]*$)")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?', re.IGNORECASE)


def read_text(data: bytes, source: Source) -> Grid:
    text = _decoded(data, source)
    text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    lines = text.replace("\0", "").replace("\ufeff", "").rstrip("\x1a\n").split("\n")
    mark = _given_separator(lines, source)
    comments = _blank_comments(lines) if any(s in text for s in ("#", "```", "---", "===")) else {}
    numbers = list(islice((n for n, line in enumerate(lines, 1) if line.strip()), LINES_TRIED))
    if not numbers:
        raise source.refusal("it is empty. Export the table again.")
    split = best_split([lines[number - 1] for number in numbers], mark, source)
    widths = dict(zip(numbers, map(len, split.rows), strict=True))
    if split.header is not None:
        widths[numbers[split.header]] += _name_row_names(lines, numbers[split.header], split)
    elif _restore_header(lines, comments, numbers[0] - 1, split):
        widths[numbers[0] - 1] = split.width
    if comments:
        _skip_comments(comments, split, source)
    mark = split.separator.mark
    if split.separator.cell:
        cells = _parsed(aligned(lines, split), "\t", source)
        if mark != " ":
            source.note(f"took a repeated {mark!r} as one separator, since the rows then align.")
        return Grid(cells, mark, dict.fromkeys(widths, split.width), comments)
    return Grid(_parsed(lines, mark or "\x1f", source), mark, widths, comments)


def check_size(lines: int, width: int, source: Source) -> None:
    if width * lines > MOST_CELLS:
        raise source.refusal(
            f"it has {lines:,} lines of up to {width:,} cells, and the limit is "
            f"{MOST_CELLS:,} cells. Save only the columns that you need."
        )


def _decoded(data: bytes, source: Source) -> str:
    marked = (name for mark, name in _ORDER_MARKS.items() if data.startswith(mark))
    encoding = source.form.encoding or next(marked, None) or _unmarked_utf16(data[:1000])
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise source.refusal(
            f"there is no encoding {encoding!r}. Give one such as utf-8, cp1252 or shift_jis."
        ) from None
    except UnicodeError:
        if encoding:
            raise source.refusal(f"it is not {encoding} text. Give another --encoding.") from None
        text = data.decode("cp1252", errors="replace")
        encoding = "guessed"
    if len(re.findall("[\x01-\x08\x0e-\x19]", text[:2000])) > 5:
        raise source.refusal("it is neither text nor a workbook. Save it as CSV or .xlsx.")
    if encoding == "guessed":
        source.note("read as Windows-1252, since it is not UTF-8 (see --encoding).")
    return text


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) < len(start) / 3 or min(even, odd) > len(start) / 10:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _given_separator(lines: list[str], source: Source) -> str | None:
    """The option's mark, or that of a first line such as `sep=;`, which is then blanked."""
    given = source.form.separator
    if line := _SEPARATOR_LINE.fullmatch(lines[0]):
        lines[0], given = "", given or line[1]
    if given is None:
        return None
    mark = NAMED.get(given, "\t" if given == r"\t" else given)
    if len(mark) > 1 or not mark.isascii() or mark in ('"', "\n", "\r"):
        raise source.refusal(
            f"{shown(given)} is no separator. Give one character, or one of: {', '.join(NAMED)}."
        )
    return mark


def _blank_comments(lines: list[str]) -> dict[int, str]:
    """Blanks comments and ruled lines, so that the others keep their numbers, and returns them."""
    found = [index for index, line in enumerate(lines) if _COMMENT.match(line)]
    tight = {index for index in found if re.match(r"#\w", lines[index])}
    if len(tight) > len(lines) / 2:  # numbers of claims, such as #1042
        found = [index for index in found if index not in tight]
    comments = {}
    quotes, counted = 0, 0
    for index in found:
        quotes += "".join(lines[counted:index]).count('"')
        counted = index
        if quotes % 2 == 0:  # else it lies inside a quoted cell
            comments[index + 1], lines[index] = lines[index], ""
    return comments


def _skip_comments(comments: dict[int, str], split: Split, source: Source) -> None:
    source.skip(list(comments), "comments or rules")
    commented = Split(
        split.separator, [text.replace("#", "", 1).strip() for text in comments.values()]
    )
    values = min(len(split.values[row]) for row in split.data)
    alike = [
        line
        for line, row, found in zip(comments, commented.rows, commented.values, strict=True)
        if len(row) == split.width and len(found) >= max(values, 1)
    ]
    if alike:
        source.warn(
            f"the # on {source.at(alike)} may begin a row of data. To use it, remove the #."
        )


def _restore_header(lines: list[str], comments: dict[int, str], line: int, split: Split) -> bool:
    """Takes a comment just above the numbers for their header, as NumPy writes one."""
    text = comments.get(line, "").replace("#", " ", 1)
    if "#" not in comments.get(line, "") or len(split.separator.split(text)) != split.width:
        return False
    if Split(split.separator, [text]).values[0]:
        return False
    lines[line - 1] = text
    del comments[line]
    return True


def _name_row_names(lines: list[str], header: int, split: Split) -> bool:
    """R's `write.table` puts no cell above its row names, and aligning loses it. This adds one."""
    assert split.header is not None
    short = len(split.rows[split.header]) == split.width - 1
    quoted = all(re.match(r'"\d+"', split.lines[row]) for row in split.data)
    indented = split.separator.mark != " " and lines[header - 1].startswith(split.separator.mark)
    if not (short and (quoted or (indented and split.separator.cell))):
        return False
    lines[header - 1] = f'""{split.separator.mark}{lines[header - 1]}'
    return True


def _parsed(lines: list[str], mark: str, source: Source) -> pd.DataFrame:
    width = 1 + max(map(str.count, lines, repeat(mark)))
    check_size(len(lines), width, source)
    # A first line of the full width keeps pandas from taking any column for an index.
    data = "\n".join([mark.join("x" * width), *lines, ""]).encode()
    try:
        cells = pd.read_csv(
            io.BytesIO(data),
            sep=mark,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )[1:]
    except pd.errors.ParserError:
        odd = [number for number, line in enumerate(lines, 1) if line.count('"') % 2]
        raise source.refusal(
            f"a quotation mark is not closed; see {source.at(odd or [1])}. Close or remove it."
        ) from None
    if len(cells) < len(lines):
        breaks = np.sum([[cell.count("\n") for cell in cells[place]] for place in cells], axis=0)
        cells.index = cells.index + np.cumsum(breaks) - breaks
        source.note(
            f"quoted cells run on over several lines from {source.at(cells.index[breaks > 0])}."
        )
    return cells
