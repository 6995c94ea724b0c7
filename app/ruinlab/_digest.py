"""One screen about a finished run."""

import math
from shlex import quote

from ruinlab_scheduler.model.tasks import Status
from ruinlab_scheduler.results.observations import main_outputs, parts_of
from ruinlab_scheduler.results.tidy import Request, summarise
from ruinlab_scheduler.store.reader import Reader, Tally

from ._formats import clipped, printable, summary_table

_MOST_ROWS = 12
_MOST_INCIDENTS = 4
_READ_BYTES = 128 * 2**20
_WIDTH = 110


def digest(store: str, calls: int, seconds: float) -> str:
    reader = Reader.open(store)
    tallies = {label: reader.tally(label) for label in reader.labels}
    scenarios = sum(each.replications > 0 for each in reader.manifest.scenarios)
    results = sum(tally.statuses.total() for tally in tallies.values())
    failed = sum(tally.failed for tally in tallies.values())
    made = f"Made {calls:,} calls in {seconds:.1f} s" if calls else "Nothing was left to compute"
    lines = [
        printable(f"{reader.manifest.name}: {made}."),
        f"Scenarios: {scenarios:,}. Estimators: {len(tallies)}. "
        f"Results: {results:,}, of which {failed:,} failed.",
        *_incident_lines(tallies),
        *_headline(reader),
        f"More: ruinlab summary {quote(store)}, or report, or status.",
    ]
    return "\n".join(lines)


def _incident_lines(tallies: dict[str, Tally]) -> list[str]:
    incidents = [(label, each) for label, tally in tallies.items() for each in tally.incidents]
    incidents.sort(key=lambda pair: (pair[1].status is Status.DONE, -pair[1].count))
    lines = []
    for label, incident in incidents[:_MOST_INCIDENTS]:
        line = printable(f"  {label}: {incident.count:,} {incident.verb}: {incident.message.text}")
        lines.append(clipped(line, _WIDTH))
    return lines


def _headline(reader: Reader) -> list[str]:
    """One measure of one output, on as many of the first scenarios as are quick to read."""
    records = [reader.manifest.entries[label] for label in reader.labels]
    outputs = [(record, name) for record in records for name in main_outputs(record.layout)]
    choices = [
        *(("rmse", n) for r, n in outputs if n in r.truths.outputs and n in r.layout.outputs),
        *(("rejection", n) for r, n in outputs if "pvalue" in parts_of(r.layout, n)),
        *(("mean", n) for r, n in outputs if r.layout.outputs.get(n) == []),
    ]
    if not choices:
        return []
    measure, output = choices[0]
    active = [each for each in reader.manifest.scenarios if each.replications]
    active.sort(key=lambda each: each.position)
    size = sum(math.prod(r.swept_shape) * r.layout.cell_bytes for r in records)
    quick = _READ_BYTES // (size * max(each.replications for each in active))
    shown = active[: max(min(quick, _MOST_ROWS // len(records)), 1)]
    where = " or ".join(f"scenario == {each.id!r}" for each in shown)
    best = measure if measure == "rmse" else None
    table = summarise(reader, Request([measure], [output], where, best))
    if table.empty:
        return []
    lines = summary_table(table.head(_MOST_ROWS).drop(columns="scenario")).splitlines()
    if best and any(record.axes for record in records):
        lines[0] += "; each estimator at its best swept value"
    return [
        "",
        *lines,
        *(["..."] if len(table) > _MOST_ROWS or len(shown) < len(active) else []),
        "",
    ]
