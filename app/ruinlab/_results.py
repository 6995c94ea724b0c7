"""A store's results in Python."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ruinlab_core.errors import advice
from ruinlab_scheduler.store.reader import Reader

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Names = str | Sequence[str] | None


def load(store: str | Path, /) -> "Results":
    """Opens a store, given as a path or an fsspec URL."""
    return Results(store)


def as_list(names: Names) -> list[str]:
    """Names given singly, in a list, or with commas between them."""
    given = [names] if isinstance(names, str) else names or []
    return [name.strip() for each in given for name in each.split(",")]


class Results:
    """What a store holds of the study that was last run into it."""

    def __init__(self, store: str | Path, /) -> None:
        files = Reader.open(store).files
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
    ) -> "pd.DataFrame":
        """Measures with their Monte Carlo standard errors, as `ruinlab summary` gives them."""
        from ruinlab_scheduler.summary.tidy import Request, summarise

        request = Request(as_list(measure), as_list(output), where, best, over, versus)
        return summarise(self._reader(), request)

    def __getitem__(self, label: str) -> "xr.Dataset":
        """An entry's outputs, true values and status, with the scenarios' parameters attached."""
        from ruinlab_scheduler.summary.dataset import entry_dataset

        reader = self._reader()
        if label not in reader.labels:
            raise KeyError(f"the study has no estimator {label!r}. {advice(label, reader.labels)}")
        return entry_dataset(reader, label)

    def __iter__(self) -> Iterator[str]:
        return iter(self._reader().labels)

    def __repr__(self) -> str:
        return f"<Results of {', '.join(self)} in {self._location}>"

    def _reader(self) -> Reader:
        """Opened afresh for each use, since a later run may have grown the store."""
        return Reader.open(self._location)
