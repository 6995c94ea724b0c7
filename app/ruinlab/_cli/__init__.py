"""The command line. Commands import what they need when called, so that `--help` is quick."""

import os
import sys
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated, Any

import typer

from . import components, run, shipped, summary

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def main() -> None:
    app(prog_name="ruinlab")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("ruinlab"))
        raise typer.Exit


@app.callback()
def _ruinlab(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Monte Carlo studies of statistical estimators. Start with `ruinlab init`.

    Exit status: 0 done, 1 could not finish, 2 input refused, 130 interrupted.
    """


def _with_exit_status(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def guarded(**arguments: Any) -> None:
        from ruinlab_core.errors import InputError
        from ruinlab_scheduler.errors import RunError

        try:
            command(**arguments)
            sys.stdout.flush()
        except InputError as error:
            _leave(f"error: {error}", 2)
        except BrokenPipeError:  # as under `| head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except (RunError, OSError) as error:
            _leave(f"error: {error}", 1)
        except KeyboardInterrupt:
            _leave("Interrupted.", 130)

    return guarded


def _leave(message: str, status: int) -> None:
    from .._formats import printable

    print("\n".join(map(printable, message.splitlines())), file=sys.stderr)
    raise typer.Exit(status)


for _name, _command in {
    "init": shipped.init,
    "run": run.run,
    "summary": summary.summary,
    **({"fit": import_module(".fit", __name__).fit} if find_spec(".fit", __name__) else {}),
    "list": components.list_components,
}.items():
    app.command(_name)(_with_exit_status(_command))
