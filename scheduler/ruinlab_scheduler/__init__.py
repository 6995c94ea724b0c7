"""From a study file to a store, and from a store to labelled results.

The app uses only the names below. None of them is public.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .executors import Place as Place
    from .executors import usable_cores as usable_cores
    from .model.errors import RunError as RunError
    from .model.layout import LayoutError as LayoutError
    from .model.messages import collected_warnings as collected_warnings
    from .model.messages import traceback_of as traceback_of
    from .model.names import checked_label as checked_label
    from .model.names import checked_name as checked_name
    from .model.tasks import Status as Status
    from .results.archiving import write_archive as write_archive
    from .results.dataset import entry_dataset as entry_dataset
    from .results.details import Details as Details
    from .results.exporting import LongTable as LongTable
    from .results.failures import full_tally as full_tally
    from .results.importing import Imported as Imported
    from .results.methods import method_names as method_names
    from .results.outputs import Output as Output
    from .results.subjects import Subject as Subject
    from .results.subjects import subjects as subjects
    from .results.tidy import Request as Request
    from .results.tidy import summarise as summarise
    from .run.driver import Options as Options
    from .run.driver import run_study as run_study
    from .run.forecast import forecast as forecast
    from .run.forecast import mismatched_defaults as mismatched_defaults
    from .run.observer import Observer as Observer
    from .run.replay import Replay as Replay
    from .solve.goal import Goal as Goal
    from .solve.rounds import solve_study as solve_study
    from .store.reader import Reader as Reader
    from .store.reader import Tally as Tally
    from .study import read_study as read_study
    from .study.document import Document as Document
    from .study.schema import Count as Count
    from .worker.process import ending_new_processes as ending_new_processes
    from .worker.process import keep_freed_memory as keep_freed_memory

# Each is imported on first use: a command loads only the layers that it needs, and a worker's
# child must set itself up before NumPy is loaded.
_HOMES = {
    "Count": "study.schema",
    "Details": "results.details",
    "Document": "study.document",
    "Imported": "results.importing",
    "Goal": "solve.goal",
    "LayoutError": "model.layout",
    "LongTable": "results.exporting",
    "Observer": "run.observer",
    "Options": "run.driver",
    "Output": "results.outputs",
    "Place": "executors",
    "Reader": "store.reader",
    "Replay": "run.replay",
    "Request": "results.tidy",
    "RunError": "model.errors",
    "Status": "model.tasks",
    "Subject": "results.subjects",
    "Tally": "store.reader",
    "checked_label": "model.names",
    "checked_name": "model.names",
    "collected_warnings": "model.messages",
    "ending_new_processes": "worker.process",
    "entry_dataset": "results.dataset",
    "forecast": "run.forecast",
    "full_tally": "results.failures",
    "keep_freed_memory": "worker.process",
    "method_names": "results.methods",
    "mismatched_defaults": "run.forecast",
    "read_study": "study",
    "run_study": "run.driver",
    "solve_study": "solve.rounds",
    "subjects": "results.subjects",
    "summarise": "results.tidy",
    "traceback_of": "model.messages",
    "usable_cores": "executors",
    "write_archive": "results.archiving",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
