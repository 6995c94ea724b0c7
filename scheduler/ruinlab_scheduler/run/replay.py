"""One replication again, in this process, through the code that a run uses."""

from collections.abc import Callable

from ruinlab_core.errors import InputError, advice

from ..executors.kinds import on_one_thread
from ..model.tasks import Outcome, PlannedCall, Segment, Task
from ..study import Study
from ..study.settings import Setting
from ..worker.beacon import BEACON_BYTES, open_beacon
from ..worker.evaluation import evaluate


def setting_named(study: Study, prefix: str) -> Setting:
    """The scenario whose ID begins so."""
    found = [each for each in study.settings if each.scenario.id.startswith(prefix.lower())]
    if len(found) != 1:
        listed = "".join(
            f"\n  {s.scenario.id}  {str(s)[:100]}" for s in (found or study.settings)[:10]
        )
        raise InputError(
            f"{len(found)} scenarios have an ID that begins {prefix!r}. Some are:{listed}"
        )
    return found[0]


def replay(
    study: Study,
    setting: Setting,
    replication: int,
    only: str | None,
    on_error: Callable[[BaseException], None],
) -> Outcome:
    entries = {each.label: each for each in study.entries if setting.label in each.simulators}
    if only is not None and only not in entries:
        raise InputError(f"no estimator {only!r} runs on that scenario. {advice(only, entries)}")
    calls = [
        PlannedCall(label, *call)
        for label, entry in entries.items()
        if only in (None, label)
        for call in zip(entry.sweep.calls, entry.sweep.parameters(setting.scenario), strict=True)
    ]
    segments = [Segment(setting.scenario, range(replication, replication + 1), calls)]
    routines = {label: entry.routine for label, entry in entries.items()}
    task = Task(study.seed, routines, segments if calls else [], time_budget=float("inf"))
    with on_one_thread():
        return evaluate(task, open_beacon(bytearray(BEACON_BYTES)), on_error)
