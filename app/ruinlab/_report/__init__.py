"""The report: figures chosen from the shape of a store's data, and the page that holds them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ruinlab_scheduler import Reader

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figures(
    reader: Reader, measure: str, outputs: Sequence[str], where: str | None
) -> dict[str, "Figure"]:
    from .chapters import chapters

    found, _ = chapters(reader, measure, outputs, where)
    return {name: plot.figure for chapter in found for name, plot in chapter.plots.items()}
