"""`ruinlab status`."""

import shlex

from .options import Store

_MOST_INCIDENTS = 10


def status(store: Store) -> None:
    """Count what is done, missing and failed, and group the errors and warnings."""
    from ruinlab_scheduler import Reader, Status

    from .._formats import aligned, printable

    reader = Reader.open(store)
    tallies = {label: reader.tally(label) for label in reader.labels}
    rows = [["estimator", "done", "missing", "failed", "raised", "crashed", "timed out"]]
    for label, tally in tallies.items():
        missing, done, *failures = (tally.statuses[each] for each in Status)
        rows.append([label, *map(str, (done, missing, tally.failed, *failures))])
    print(aligned(rows, right=range(1, 7)))
    study = reader.manifest.study_file or "STUDY"
    for label, tally in tallies.items():
        for incident in tally.incidents[:_MOST_INCIDENTS]:
            replay = ["ruinlab", "replay", study, "--scenario", incident.scenario]
            replay += ["--replication", str(incident.replication), f"--estimator={label}"]
            print(
                f"\n{label}: {incident.count} {incident.verb}: {printable(incident.message.text)}"
            )
            print(f"  {printable(shlex.join(replay))}")
        if rest := tally.incidents[_MOST_INCIDENTS:]:
            print(f"\n{label}: {sum(each.count for each in rest)} more, with rarer messages")
