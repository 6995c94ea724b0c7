"""`ruinlab list`."""

import inspect
import sys

from .shipped import shipped_files


def list_components() -> None:
    """List the installed components and the shipped studies."""
    from ruinlab_core.errors import InputError
    from ruinlab_core.registry import installed, plugin_components

    from .._formats import aligned

    rows = []
    for plugin in installed():
        try:
            components = plugin_components(plugin)
        except InputError as error:
            print(f"warning: {error}", file=sys.stderr)
            continue
        for kind, named in components.items():
            for name, target in named.items():
                rows.append([name, kind, (inspect.getdoc(target) or "").partition("\n")[0]])
    print(aligned(rows))
    print(f"\nFor `ruinlab init NAME`: {', '.join(shipped_files())}")
