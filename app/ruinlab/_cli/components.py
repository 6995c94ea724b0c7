"""`ruinlab list`."""

import sys
import textwrap
from contextlib import redirect_stdout
from typing import Annotated

import typer

from .shipped import shipped_files


def list_components(
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="A component, a plugin, or a .py or .R file."),
    ] = None,
) -> None:
    """List the installed components and the shipped studies, or describe NAME in full."""
    from ruinlab_core.checks.subjects import named_components

    from .._describing import described

    # What plugins print as they are imported must not mix with the list.
    with redirect_stdout(sys.stderr):
        if name is None:
            text = _everything()
        else:
            text = "\n\n".join(map(described, named_components(name)[0]))
    print(text or f"{name} has no component.")


def _everything() -> str:
    from ruinlab_core.errors import InputError
    from ruinlab_core.loading.registry import installed, plugin_components

    from .._describing import docstring
    from .._formats import aligned, printable

    rows = []
    for plugin in installed():
        try:
            components = plugin_components(plugin)
        except InputError as error:
            print(printable(f"warning: {error}"), file=sys.stderr)
            continue
        for kind, named in components.items():
            rows += [
                [name, kind, docstring(each).partition("\n")[0]] for name, each in named.items()
            ]
    shipped = textwrap.fill(f"For `ruinlab init NAME`: {', '.join(shipped_files())}", 100)
    return f"{aligned(rows)}\n\n`ruinlab list NAME` describes one of these.\n{shipped}"
