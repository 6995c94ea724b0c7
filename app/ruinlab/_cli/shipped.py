"""`ruinlab init`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

_PACKAGE = Path(__file__).parents[1]


def shipped_folder() -> Path:
    """`configs` is inside the installed package, and beside the sources in a checkout."""
    installed = _PACKAGE / "configs"
    return installed if installed.is_dir() else _PACKAGE.parents[1] / "configs"


def init(
    name: Annotated[
        str, typer.Argument(metavar="[NAME]", help="A shipped study; `ruinlab list` names them.")
    ] = "starter",
) -> None:
    """Write the starter study (as study.yaml), or a shipped one, into this folder."""
    from ruinlab_core.errors import InputError, advice

    shipped = shipped_files()
    name = name.removesuffix(".yaml")
    if name not in shipped:
        raise InputError(f"no shipped study is called {name!r}. {advice(name, shipped)}")
    copies = {Path("study.yaml" if name == "starter" else f.name): f for f in shipped[name]}
    for target, source in copies.items():
        if target.exists() and target.read_bytes() != source.read_bytes():
            raise InputError(f"{target} exists already. Move it, or use another folder.")
    for target, source in copies.items():
        target.write_bytes(source.read_bytes())
        print(target)
    studies = [path for path in copies if path.suffix == ".yaml" and name != "clusters"]
    if studies:
        print(f"Next: ruinlab run {studies[0]}", file=sys.stderr)


def shipped_files() -> dict[str, list[Path]]:
    """The files behind each name: a study with the `.py` file of its name, or a whole folder."""
    folder = shipped_folder()
    studies = {path.stem: sorted(folder.glob(f"{path.stem}.*")) for path in folder.glob("*.yaml")}
    folders = {
        path.name: sorted(file for file in path.iterdir() if file.is_file())
        for path in folder.iterdir()
        if path.is_dir() and path.name != "__pycache__"
    }
    return dict(sorted((studies | folders).items()))
