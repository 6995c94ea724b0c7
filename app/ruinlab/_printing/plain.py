"""A grid for a terminal, and in Markdown."""

import re
from itertools import zip_longest

from .._formats import aligned, printable
from .grid import Cell, Grid

# An underscore within a word marks nothing up, and names are full of them.
_MARKUP = re.compile(r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")


def as_text(grid: Grid) -> str:
    rows = [list(line) for line in zip_longest(*grid.header, fillvalue="")]
    for section, body in grid.sections:
        rows += [[section] + [""] * (len(grid.header) - 1)] if section else []
        for first, *others in ([_with_tuning(cell) for cell in row] for row in body):
            rows.append([f"  {first}" if section else first, *others])
    return "\n".join(filter(None, [printable(grid.title), aligned(rows), *grid.remarks]))


def as_markdown(grid: Grid) -> str:
    width = len(grid.header)
    rows = [
        [_escaped(", ".join(lines)) for lines in grid.header],
        [":--"] * grid.stubs + ["--:"] * (width - grid.stubs),
    ]
    for section, body in grid.sections:
        rows += [[f"**{_escaped(section)}**"] + [""] * (width - 1)] if section else []
        rows += [[_markdown_cell(cell) for cell in row] for row in body]
    table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return "\n\n".join(filter(None, [table, *map(_escaped, [grid.title, *grid.remarks])]))


def _with_tuning(cell: Cell | str) -> str:
    if isinstance(cell, str):
        return cell
    return f"{cell.text}{cell.failures}{cell.tuning and ' at '}{cell.tuning}"


def _markdown_cell(cell: Cell | str) -> str:
    return _escaped(cell if isinstance(cell, str) else cell.text + cell.failures)


def _escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", printable(text))
