"""`ruinlab new-plugin`."""

import re
import sys
from importlib.util import find_spec
from pathlib import Path
from string import Template
from typing import Annotated

import typer

# The suffix keeps linters, type checkers and pytest away from the template's files.
_TEMPLATE, _SUFFIX = Path(__file__).parents[1] / "plugin_template", ".template"
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*([_-][A-Za-z0-9]+)*")
_LONGEST_NAME = 40


def new_plugin(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="What studies call it: NAME.<component>.")
    ],
) -> None:
    """Write a working plugin package, with a study and tests, into the new folder NAME."""
    package = "ruinlab_" + name.lower().replace("-", "_")
    _refuse_unfit(name, package)
    words = {"name": name, "package": package, "distribution": package.replace("_", "-")}
    for source in sorted(_TEMPLATE.rglob(f"*{_SUFFIX}")):
        place = source.relative_to(_TEMPLATE).as_posix().removesuffix(_SUFFIX)
        target = Path(name, re.sub("^package/", f"{package}/", place))
        target.parent.mkdir(parents=True, exist_ok=True)
        text = Template(source.read_text(encoding="utf-8")).substitute(words)
        target.write_text(text, encoding="utf-8")
        print(target)
    print(f"Next: pip install -e ./{name} && ruinlab run {name}/study.yaml", file=sys.stderr)


def _refuse_unfit(name: str, package: str) -> None:
    from ruinlab_core.errors import InputError, shown
    from ruinlab_core.loading.registry import installed

    if not _NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
        raise InputError(
            f"{shown(name)} cannot name a plugin. Begin with a letter, and use up to "
            f"{_LONGEST_NAME} letters and digits, with single _ or - between words."
        )
    if Path(name).is_file() or any(Path(name).glob("*")):
        raise InputError(f"{name} exists already. Move it, or choose another name.")
    if name in installed() or find_spec(package):
        raise InputError(f"the name {name} is taken by an installed package. Choose another.")
