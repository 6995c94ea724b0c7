"""A store's results in Python."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ruinlab_core.errors import InputError, advice
from ruinlab_scheduler import Reader

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

Names = str | Sequence[str] | None
Function = Callable[..., object]
Measures = str | Function | Sequence[str | Function] | None


def load(store: str | Path, /) -> "Results":
    """Opens a store, given as a path, an fsspec URL or an archive."""
    return Results(store)


def as_list(names: Names) -> list[str]:
    """Names given singly, in a list, or with commas between them."""
    given = [names] if isinstance(names, str) else names or []
    return [name.strip() for each in given for name in each.split(",") if name.strip()]


def as_measures(measures: Measures) -> list[str | Function]:
    given = [measures] if isinstance(measures, str) or callable(measures) else measures or []
    return [one for each in given for one in ([each] if callable(each) else as_list(each))]


class Results:
    """What a store holds of the study that was last run into it."""

    def __init__(self, store: str | Path, /) -> None:
        files = Reader.open(store).storage
        self._location = files.folder or files.location

    def summary(
        self,
        measure: Measures = None,
        output: Names = None,
        *,
        where: str | None = None,
        best: str | Function | None = None,
        over: str = "grid",
        versus: str | None = None,
        rows: Names = None,
        columns: Names = None,
        format: str | None = None,
        ratio: bool = False,
        score: str | Sequence[str] | Mapping[str, str] | None = None,
        nominal: float | None = None,
    ) -> Any:
        """Measures with their Monte Carlo standard errors, as `ruinlab summary` gives them.

        The result is a DataFrame, or with a `format` the text that the command prints.
        """
        from ruinlab_scheduler import Request, summarise

        from ._printing import printed
        from ._printing.pivot import Pivot

        scores = [score] if isinstance(score, str) else score or ()
        request = Request(
            as_measures(measure), as_list(output), where, best, over, versus, ratio, scores, nominal
        )
        table, sides = summarise(self._reader(), request), (as_list(rows), as_list(columns))
        if format is not None:
            return printed(table, *sides, format)
        return Pivot(table, *sides).frame() if any(sides) and len(table) else table

    def figures(
        self,
        measure: Measures = "rmse",
        output: Names = None,
        *,
        where: str | None = None,
        nominal: float | None = None,
    ) -> dict[str, "Figure"]:
        """The matplotlib figures of `ruinlab report`, by the names that it saves them under."""
        from ruinlab_scheduler import subjects

        from ._printing.design import Design
        from ._report.chapters import chapters

        reader, outputs = self._reader(), as_list(output)
        found = subjects(reader, as_measures(measure), outputs, where, nominal)
        drawn = chapters(found, Design(reader), draw_all=bool(outputs))
        return {name: plot.figure for chapter in drawn for name, plot in chapter.plots.items()}

    def export(self, out: str | Path, output: Names = None, *, where: str | None = None) -> int:
        """Writes a row for each call to a .parquet or .csv file, and returns how many."""
        from ._exporting import export

        return export(self._reader(), Path(out).expanduser(), as_list(output), where)

    def archive(self, out: str | Path, *, study: str | Path | None = None) -> None:
        """Writes one .zip file with the store, the study, and the user's code and data.

        `study` is the study file, if it has moved since the run.
        """
        from ruinlab_scheduler import write_archive

        from ._files import drafted

        if Path(out).suffix.lower() != ".zip":
            raise InputError(f"--out {out} must end in .zip.")
        with drafted(Path(out).expanduser()) as draft:
            write_archive(self._reader(), draft, None if study is None else Path(study))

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
