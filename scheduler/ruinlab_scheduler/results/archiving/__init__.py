"""One file for a journal: a store, its study, and the user's code and data."""

import json
import posixpath
import shlex
import zipfile
from collections.abc import Iterator
from pathlib import Path

from ruinlab_core.errors import InputError

from ...model.tasks import Status
from ...store.archives import Archive
from ...store.arrays import NOTE
from ...store.reader import Reader
from ...store.storage import METADATA, Storage, encoded, group
from .privacy import Scrubber
from .sources import Sources, dependencies_of

_DATE = (1980, 1, 1, 0, 0, 0)
_RUN_KEYS = ("began", "ended", "versions", "cpu")
_README = """{name}

This is a simulation study made with ruinlab, with all its results. To install what it used:

    pip install -r {requirements}

It ran on Python {python}. These commands read the results, and run none of the study's code:

    ruinlab summary {store}
    ruinlab report {store}
"""
_RERUN = """
These run the study's code, so read that first. The first finds nothing left to compute, and the
second computes everything afresh:

    cd {folder}
    ruinlab run {study}
    ruinlab run {study} --out again.zarr
"""


def write_archive(reader: Reader, out: Path, study: Path | None) -> None:
    """`study` is the study file, if it is no longer where the store says."""
    if isinstance(reader.storage, Archive):
        raise InputError(f"{reader.storage.location} is an archive already. Copy it.")
    for label in reader.labels:
        if count := reader.tally(label).statuses[Status.NOT_RUN]:
            raise InputError(f"{label} still has {count:,} calls to make. Run the study first.")
    sources = None if reader.is_imported else Sources(reader, study)
    # Files named as ../data.csv need the study to lie so deep.
    folder = "study/" * (sources.depth if sources else 0)
    store = f"{folder}{sources.path.stem if sources else 'results'}.zarr"
    files = {posixpath.normpath(folder + n): p for n, p in sources.files.items()} if sources else {}
    scrubber = Scrubber(reader, sources.path.parent if sources else None)
    texts = _instructions(reader, sources, folder, store, taken=set(files))
    if sources:
        texts[folder + sources.path.name] = sources.text
        scrubber.refuse_in(sources.path.name, sources.text)
        for name, path in sources.files.items():
            scrubber.check_file(name, path)
    with zipfile.ZipFile(out, "w") as archive:
        archive.comment = store.encode()
        for name, text in texts.items():
            archive.writestr(_member(name), text)
        for name, path in files.items():
            if name not in texts and not name.startswith(f"{store}/"):
                _copy(archive, name, path)
        for key, content in _store_files(reader, sources, scrubber):
            archive.writestr(_member(f"{store}/{key}"), content, compresslevel=1)


def _member(name: str) -> zipfile.ZipInfo:
    member = zipfile.ZipInfo(name, _DATE)
    member.compress_type, member.external_attr = zipfile.ZIP_DEFLATED, 0o644 << 16
    return member


def _copy(archive: zipfile.ZipFile, name: str, path: Path) -> None:
    member = _member(name)
    member.file_size = path.stat().st_size
    with path.open("rb") as source, archive.open(member, "w") as target:
        while block := source.read(2**20):
            target.write(block)


def _instructions(
    reader: Reader, sources: Sources | None, folder: str, store: str, taken: set[str]
) -> dict[str, str]:
    readme, requirements = (
        f"ruinlab-{n}" if n in taken else n for n in ("README.txt", "requirements.txt")
    )
    versions = dict(reader.manifest.versions)
    for record in dependencies_of(reader):
        versions |= record.libraries
    python, _ = versions.pop("Python", "3"), versions.pop("CPU level", None)
    text = _README.format(
        name=reader.manifest.name,
        requirements=requirements,
        python=python,
        store=shlex.quote(store),
    )
    if sources:
        text += _RERUN.format(folder=folder or ".", study=shlex.quote(sources.path.name))
    # R and its packages are no requirements that pip knows.
    pins = (f"{'# ' * (' ' in n or n == 'R')}{n}=={v}\n" for n, v in sorted(versions.items()))
    return {readme: text.replace("    cd .\n", ""), requirements: "".join(pins)}


def _store_files(
    reader: Reader, sources: Sources | None, scrubber: Scrubber
) -> Iterator[tuple[str, bytes]]:
    storage = reader.storage
    root = storage.metadata("") or {}
    root["attributes"] |= {"study_file": sources and sources.path.name}
    root["attributes"] |= {"study": sources.text} if sources else {}
    root["attributes"]["written"] = [n for n in reader.manifest.written if not n.startswith("..")]
    scrubber.refuse_in("the store's list of scenarios and estimators", json.dumps(root))
    yield METADATA, encoded(root)
    yield f"runs/{METADATA}", encoded(group({}))
    yield f"runs/manifest/{METADATA}", encoded(root)
    for number, record in reader.runs().items():
        kept = {key: record[key] for key in _RUN_KEYS if key in record}
        yield f"runs/{number}/{METADATA}", encoded(group({"ended": "unknown"} | kept))
    for node in sorted({"scenarios", *reader.manifest.entries}):
        for key, content in _below(storage, node):
            if key == f"{node}/{NOTE}/{METADATA}":
                content = encoded(scrubber.scrubbed_messages(json.loads(content)))
            yield key, content


def _below(storage: Storage, path: str) -> Iterator[tuple[str, bytes]]:
    for name in sorted(storage.children(path)):
        if not name.endswith(".partial"):
            content = storage.read(key := f"{path}/{name}")
            yield from _below(storage, key) if content is None else [(key, content)]
