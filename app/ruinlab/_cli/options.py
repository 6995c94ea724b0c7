"""Arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ruinlab_scheduler import Place

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="A study's YAML file.")]
Store = Annotated[
    str, typer.Argument(metavar="STORE", help="A store's path or URL, or an archive.")
]
Nominal = Annotated[
    float | None,
    typer.Option(metavar="LEVEL", help="Of the intervals. Default: the entry's level, else 0.95."),
]
Replications = Annotated[
    int | None,
    typer.Option(min=1, max=10**8, metavar="N", help="Use this count for every scenario."),
]
Redo = Annotated[
    list[str] | None,
    typer.Option(metavar="LABEL", help="Discard and recompute this estimator or simulator."),
]
Keep = Annotated[
    bool, typer.Option("--keep", help="Keep stored results although their code or data changed.")
]
Retry = Annotated[bool, typer.Option("--retry", help="Make failed calls again.")]
Unlock = Annotated[bool, typer.Option("--unlock", help="Take the store from a run that is gone.")]
Workers = Annotated[
    int | None,
    typer.Option(min=0, metavar="N", help="Run on N local workers; 0 runs in this process."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on a running Dask scheduler.")
]
Cluster = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Run on the Dask cluster that FILE describes.")
]


def chosen_place(workers: int | None, scheduler: str | None, cluster: Path | None) -> "Place":
    """Where to run: by default on a local worker for each core that this process may use."""
    from ruinlab_scheduler import Place, usable_cores

    if workers is None and scheduler is None and cluster is None:
        workers = usable_cores()
    return Place(workers, scheduler, cluster)
