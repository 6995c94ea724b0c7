"""One screen about a finished run."""

from shlex import quote

from ruinlab_scheduler import Reader, Request, Status, Tally, headline, summarise

from ._formats import clipped, printable, summary_table

_MOST_ROWS = 12
_MOST_INCIDENTS = 4
_READ_BYTES = 128 * 2**20
_WIDTH = 110


def closing_screen(store: str, calls: int, seconds: float) -> str:
    reader = Reader.open(store)
    tallies = {label: reader.tally(label) for label in reader.labels}
    scenarios = len(reader.scenarios)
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
    if not (chosen := headline(reader)):
        return []
    measure, output = chosen
    shown = reader.first_scenarios(_MOST_ROWS // len(reader.labels), _READ_BYTES)
    where = " or ".join(f"scenario == {each!r}" for each in shown)
    best = measure if measure == "rmse" else None
    table = summarise(reader, Request([measure], [output], where, best))
    if table.empty:
        return []
    lines = summary_table(table.head(_MOST_ROWS).drop(columns="scenario")).splitlines()
    if best and any(reader.manifest.entries[label].axes for label in reader.labels):
        lines[0] += "; each estimator at its best swept value"
    return [
        "",
        *lines,
        *(["..."] if len(table) > _MOST_ROWS or len(shown) < len(reader.scenarios) else []),
        "",
    ]
