"""A grid as a `tabular` in ASCII, which needs no package and works in any font encoding."""

import math
import statistics
import unicodedata

from .._formats import printable, rounded
from .grid import Cell, Grid

_SIGNS = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    # In braces, these neither join their neighbours nor pass for an argument of `\\`.
    **{sign: f"{{{sign}}}" for sign in "[*-`'"},
    **{sign: f"${sign}$" for sign in "<>|"},
    "\\": r"$\backslash$",
    "^": r"\^{}",
    "~": r"\~{}",
    '"': r"\texttt{\char34}",
    "ß": r"\ss{}",
    "æ": r"\ae{}",
    "œ": r"\oe{}",
    "ø": r"\o{}",
    "ł": r"\l{}",
    "–": "--",
    "—": "---",
    "’": "{'}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "∞": r"$\infty$",
    **{
        letter: f"$\\{unicodedata.name(letter).split()[-1].lower()}$".replace("lamda", "lambda")
        for letter in "αβγδεζηθικλμνξπρστυφχψω"
    },
    **{
        letter: f"$\\{unicodedata.name(letter).split()[-1].title()}$".replace("Lamda", "Lambda")
        for letter in "ΓΔΘΛΞΠΣΦΨΩ"
    },
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0308\u030a\u030b\u030c\u0327", "`'^~=\"rHvc", strict=True)
)
_SMALL = 0.01


def as_latex(grid: Grid) -> str:
    width, powers = len(grid.header), _wants_powers(grid)
    lines = [
        *([f"% {_escaped(grid.title)}"] if grid.title else []),
        rf"\begin{{tabular}}{{{'l' * grid.stubs}{'r' * (width - grid.stubs)}}}",
        r"\hline",
        _row([_stacked(lines) for lines in grid.header]),
    ]
    for section, body in grid.sections:
        lines += [r"\hline", *([_across(width, section)] if section else [])]
        for row in body:
            first, *others = (_cell(cell, powers) for cell in row)
            lines.append(_row([rf"\quad {first}" if section else first, *others]))
    lines += [r"\hline", *(_across(width, remark) for remark in grid.remarks), r"\end{tabular}"]
    return "\n".join(lines)


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _across(width: int, text: str) -> str:
    return _row([rf"\multicolumn{{{width}}}{{l}}{{{_escaped(text)}}}"])


def _stacked(lines: list[str]) -> str:
    text = r" \\ ".join(map(_escaped, lines))
    return text if len(lines) == 1 else rf"\begin{{tabular}}[b]{{@{{}}r@{{}}}}{text}\end{{tabular}}"


def _wants_powers(grid: Grid) -> bool:
    """Whether most values are so small that all are better written with powers of ten."""
    cells = [cell for _, body in grid.sections for row in body for cell in row]
    values = [cell.value for cell in cells if isinstance(cell, Cell)]
    sizes = [abs(value) for value in values if value and math.isfinite(value)]
    return bool(sizes) and statistics.median(sizes) < _SMALL


def _cell(cell: Cell | str, powers: bool) -> str:
    if isinstance(cell, str):
        return _escaped(cell)
    return _number(cell.value, cell.mcse, powers) + _escaped(cell.failures)


def _number(value: float, mcse: float, powers: bool) -> str:
    if not math.isfinite(value):
        return "--" if math.isnan(value) else r"$\infty$" if value > 0 else r"$-\infty$"
    texts, power = rounded(value, mcse, tight=True), ""
    size = max(abs(float(text)) for text in texts if text and math.isfinite(float(text)))
    exponent = int(f"{size:e}".partition("e")[2])
    if exponent and (powers or "e" in "".join(texts)):
        unit = float(f"1e{max(exponent, -307)}")
        texts = rounded(value / unit, mcse / unit, tight=True, most_decimals=15)
        power = rf" \cdot 10^{{{max(exponent, -307)}}}"
    error = texts[1].replace("inf", r"\infty")
    return rf"${texts[0]}\,({error}){power}$" if error else f"${texts[0]}{power}$"


def _escaped(text: str) -> str:
    return "".join(map(_character, unicodedata.normalize("NFC", printable(text))))


def _character(character: str) -> str:
    """One that LaTeX's own fonts lack is given by its number."""
    if character in _SIGNS or character.isascii():
        return _SIGNS.get(character, character)
    parts = unicodedata.normalize("NFD", character)
    letter, marks = parts[0], parts[1:]
    if letter.isascii() and letter.isalpha() and marks in _ACCENTS:
        return f"\\{_ACCENTS[marks]}{{{letter}}}"
    return f"{{[U+{ord(character):04X}]}}"
