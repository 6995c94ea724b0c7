"""`ruinlab status`."""

from typing import TYPE_CHECKING

from .options import Store

if TYPE_CHECKING:
    from ruinlab_scheduler import Tally

_MOST_INCIDENTS = 10


def status(store: Store) -> None:
    """Count what is done, missing and failed, and group the errors and warnings.

    As in a summary, a call that gave NaN has failed.
    """
    from ruinlab_core.errors import quoted
    from ruinlab_scheduler import Reader, Status, full_tally

    from .._formats import aligned, printable

    reader = Reader.open(store)
    tallies = {label: full_tally(reader, label) for label in reader.labels}
    rows = [
        ["estimator", "done", "missing", "failed", "raised", "crashed", "timed out", "gave NaN"]
    ]
    for label, tally in tallies.items():
        missing, _, *errors = (tally.statuses[each] for each in Status)
        counts = tally.done, missing, tally.failed, *errors, tally.without_value
        rows.append([label, *map(str, counts)])
    print(aligned(rows, right=range(1, 8)))
    study = reader.manifest.study_file or "STUDY"
    for label, tally in tallies.items():
        kinds = _kinds(tally)
        for count, text, scenario, replication in kinds[:_MOST_INCIDENTS]:
            print(f"\n{label}: {count} {printable(text)}")
            replay = ["ruinlab", "replay", study, "--scenario", scenario]
            replay += ["--replication", str(replication), f"--estimator={label}"]
            if not reader.is_imported:
                print(f"  {printable(' '.join(map(quoted, replay)))}")
        if rest := kinds[_MOST_INCIDENTS:]:
            print(f"\n{label}: {sum(each[0] for each in rest)} more, with rarer messages")
        if names := printable(", ".join(tally.partly_defined)):
            print(f"\n{label}: some elements never have a value, or have no true value, in {names}")
            print("  NaN there fails only those elements' measures, and is not counted above.")


def _kinds(tally: "Tally") -> list[tuple[int, str, str, int]]:
    """The count, the words, and a scenario and replication: errors, then NaN, then warnings."""
    alike: dict[tuple[int, str, int], list[str]] = {}
    for name, each in tally.nans.items():
        alike.setdefault((each.count, each.scenario, each.replication), []).append(name)
    nans = [(n, f"gave NaN for {', '.join(names)}", s, r) for (n, s, r), names in alike.items()]
    messages = [
        (each.count, f"{each.verb}: {each.message.text}", each.scenario, each.replication)
        for each in tally.incidents
    ]
    errors = sum(each.verb == "failed" for each in tally.incidents)
    return [*messages[:errors], *nans, *messages[errors:]]
