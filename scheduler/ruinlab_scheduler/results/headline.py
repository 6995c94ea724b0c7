"""The one measure of one output that best stands for a study."""

from ..store.reader import Reader
from .observations import main_outputs, parts_of


def headline(reader: Reader) -> tuple[str, str] | None:
    """An error if there is a true value, else a rejection rate, else a mean; and its output."""
    records = [reader.manifest.entries[label] for label in reader.labels]
    outputs = [(record, name) for record in records for name in main_outputs(record.layout)]
    choices = [
        *(("rmse", n) for r, n in outputs if n in r.truths.outputs and n in r.layout.outputs),
        *(("rejection", n) for r, n in outputs if "pvalue" in parts_of(r.layout, n)),
        *(("mean", n) for r, n in outputs if r.layout.outputs.get(n) == []),
    ]
    return choices[0] if choices else None
