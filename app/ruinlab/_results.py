"""A store's results in Python."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ruinlab_core.errors import advice
from ruinlab_scheduler import Reader

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

Names = str | Sequence[str] | None


def load(store: str | Path, /) -> "Results":
    """Opens a store, given as a path or an fsspec URL."""
    return Results(store)


def as_list(names: Names) -> list[str]:
    """Names given singly, in a list, or with commas between them."""
    given = [names] if isinstance(names, str) else names or []
    return [name.strip() for each in given for name in each.split(",") if name.strip()]


class Results:
    """What a store holds of the study that was last run into it."""

    def __init__(self, store: str | Path, /) -> None:
        files = Reader.open(store).storage
        self._location = files.folder or files.location

    def summary(
        self,
        measure: Names = None,
        output: Names = None,
        *,
        where: str | None = None,
        best: str | None = None,
        over: str = "grid",
        versus: str | None = None,
        rows: Names = None,
        columns: Names = None,
        format: str | None = None,
    ) -> Any:
        """Measures with their Monte Carlo standard errors, as `ruinlab summary` gives them.

        The result is a DataFrame, or with a `format` the text that the command prints.
        """
        from ruinlab_scheduler import Request, summarise

        from ._printing import printed
        from ._printing.pivot import Pivot

        request = Request(as_list(measure), as_list(output), where, best, over, versus)
        table, sides = summarise(self._reader(), request), (as_list(rows), as_list(columns))
        if format is not None:
            return printed(table, *sides, format)
        return Pivot(table, *sides).frame() if any(sides) and len(table) else table

    def figures(
        self, measure: str = "rmse", output: Names = None, *, where: str | None = None
    ) -> dict[str, "Figure"]:
        """The matplotlib figures of `ruinlab report`, by the names that it saves them under."""
        from ._report import figures

        return figures(self._reader(), measure, as_list(output), where)

    def __getitem__(self, label: str) -> "xr.Dataset":
        """An entry's outputs, true values and status, with the scenarios' parameters attached."""
        from ruinlab_scheduler import entry_dataset

        reader = self._reader()
        if label not in reader.labels:
            raise KeyError(f"the study has no estimator {label!r}. {advice(label, reader.labels)}")
        return entry_dataset(reader, label)

    def __iter__(self) -> Iterator[str]:
        return iter(self._reader().labels)

    def __repr__(self) -> str:
        return f"<Results of {', '.join(self)} in {self._location}>"

    def _repr_html_(self) -> str:
        from ._report.page import preview

        return preview(self._reader(), str(self._location))

    def _reader(self) -> Reader:
        """Opened afresh for each use, since a later run may have grown the store."""
        return Reader.open(self._location)
