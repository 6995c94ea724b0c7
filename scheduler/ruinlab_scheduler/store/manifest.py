"""The manifest: the root's attributes, which say what every cell of the store means."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ValidationError

from ruinlab_core.errors import InputError
from ruinlab_core.values.canonical import digest

from ..model.errors import RunError
from ..model.layout import Layout
from ..model.names import checked_label
from .storage import METADATA, Storage, encoded, group

FORMAT = 1
_FORMAT_KEY = "ruinlab_format"

Label = Annotated[str, AfterValidator(checked_label)]


class ScenarioRecord(BaseModel):
    id: str
    label: str
    simulator: str
    code: str
    parameters: dict[str, Any]
    formula_truths: dict[str, Any]
    """The true values that estimators' formulas use, and that results therefore depend on."""
    truth_formulas: dict[str, str]
    replications: int
    """How many count in summaries; 0 when the scenario has left the study."""
    stopping: dict[str, Any] | None = None
    """The rule that sets that count, if it is not fixed."""
    position: int
    """Its place in the study."""


class AxisRecord(BaseModel):
    name: Label
    values: list[Any]
    active: list[int]
    """The positions of the values that are in the study, in the study's order."""


class Definition(BaseModel):
    """What an entry's results depend on, code apart."""

    estimator: str
    fixed: dict[str, Any]
    defaults: dict[str, Any]
    swept: list[str]
    vectorised: dict[str, list[Any]]
    columns: dict[str, str]
    scores: dict[str, str]
    outputs: list[str] | None
    timed: bool


class EntryRecord(BaseModel):
    definition: Definition
    code: dict[str, str]
    axes: list[AxisRecord]
    layout: Layout
    simulators: list[str]
    """The labels that it runs on; none when the entry has left the study."""
    truths: Layout = Layout()
    truths_are_swept: bool = False
    mixed: bool = False
    """Whether `--keep` kept results that the present code does not give."""

    @property
    def swept_shape(self) -> tuple[int, ...]:
        return tuple(len(axis.values) for axis in self.axes)

    def truth_stamp(self, scenario: ScenarioRecord) -> int:
        """Stands beside a scenario's true values while they are current; never 0."""
        source = [scenario.code, scenario.parameters, scenario.truth_formulas]
        return int.from_bytes(digest([source, sorted(self.truths.outputs)], size=4), "little") or 1


class Clearing(BaseModel):
    """Work that must be finished before the store may be read. Arrays are then grown too."""

    entries: list[Label] = []
    scenarios: list[int] = []
    late_outputs: dict[Label, list[str]] = {}


class Manifest(BaseModel):
    name: str
    seed: int
    study: str
    study_file: str | None = None
    """The path by which the last run named it."""
    versions: dict[str, str]
    cpu: str
    capacity: int
    """The length of the replication axis, which only grows."""
    expected_capacity: int
    """The length that the study may need, from which new arrays take their chunks."""
    scenarios: list[ScenarioRecord]
    entries: dict[Label, EntryRecord]
    clearing: Clearing | None = None

    def rows_by_id(self) -> dict[str, int]:
        return {scenario.id: row for row, scenario in enumerate(self.scenarios)}

    def rows_of(self, label: str) -> list[int]:
        """The rows of the scenarios that an entry runs on, in the store's order."""
        labels = set(self.entries[label].simulators)
        rows = enumerate(self.scenarios)
        return [row for row, each in rows if each.replications and each.label in labels]


def is_store(storage: Storage) -> bool:
    """Whether there is a store, as opposed to nothing. Anything else is refused."""
    if storage.folder is not None and storage.folder.is_file():
        raise InputError(
            f"{storage.location} is a file, but a store is a folder such as study.zarr."
        )
    content = [name for name in storage.children() if not name.endswith(".partial")]
    if content:
        _attributes(storage)
    return bool(content)


def create_root(storage: Storage) -> None:
    storage.create(METADATA, encoded(group({_FORMAT_KEY: FORMAT})))


def read_manifest(storage: Storage) -> Manifest | None:
    """The manifest, or None if no run has got as far as writing one."""
    attributes = _attributes(storage)
    try:
        return Manifest.model_validate(attributes) if len(attributes) > 1 else None
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"]))
        raise RunError(
            f"the manifest of {storage.location} is damaged at {place}. "
            f"Restore its {METADATA}, or run the study into a new store."
        ) from None


def write_manifest(storage: Storage, manifest: Manifest) -> None:
    storage.write_metadata("", group({_FORMAT_KEY: FORMAT, **manifest.model_dump(mode="json")}))


def _attributes(storage: Storage) -> dict[str, Any]:
    attributes = (storage.metadata("") or {}).get("attributes")
    if not isinstance(attributes, dict) or _FORMAT_KEY not in attributes:
        raise InputError(
            f"{storage.location} is not a ruinlab store, or its {METADATA} is damaged. "
            "Nothing was changed; choose another place."
        )
    if attributes[_FORMAT_KEY] != FORMAT:
        raise InputError(
            f"{storage.location} has store format {attributes[_FORMAT_KEY]}, "
            f"but this version reads {FORMAT}. Upgrade ruinlab."
        )
    return attributes
