"""MkDocs hooks. They add the front pages and the reference, and keep the site off the network."""

import itertools
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from typer.testing import CliRunner

import ruinlab
import ruinlab_core
from ruinlab._cli import app
from ruinlab._cli.shipped import shipped_files
from ruinlab_core.loading.registry import plugin_components

ROOT = Path(__file__).parents[2]
FRONT_PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
REMOTE_FILE = re.compile(r'(?: src|<link [^>]*href)="((?:https?:)?//[^"]+)')


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {page: front_page(name) for name, page in FRONT_PAGES.items()}
    for write in (commands, python, components, studies):
        pages[f"reference/{write.__name__}.md"] = "\n\n".join(write())
    for path, content in pages.items():
        files.append(File.generated(config, path, content=content))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """Points links at the front pages' names in the site, and unescapes bars in tables' code."""
    for name, page in FRONT_PAGES.items():
        markdown = re.sub(rf"\]\((\.\./)?{re.escape(name)}", f"]({page}", markdown)
    return re.sub(r"`[^`\n]+`", lambda code: code[0].replace("\\|", "|"), markdown)


def on_post_page(output: str, page: Page, **_: object) -> None:
    if remote := REMOTE_FILE.search(output):
        raise PluginError(f"{page.file.src_uri} would load {remote[1]} from the network.")


def front_page(name: str) -> str:
    return (ROOT / name).read_text(encoding="utf-8").replace("](docs/", "](")


def commands() -> Iterator[str]:
    yield "# Commands"
    yield printed("--help")
    for command in app.registered_commands:
        yield f"## {command.name}"
        yield printed(str(command.name), "--help")


def python() -> Iterator[str]:
    yield "# Python names"
    yield "[The interface for authors](../interface.md) explains those of `ruinlab_core`."
    for package in (ruinlab, ruinlab_core):
        yield f"## {package.__name__}"
        yield from (f"::: {package.__name__}.{name}" for name in package.__all__)


def components() -> Iterator[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    yield "# Built-in components"
    yield "`ruinlab list NAME` prints each of these."
    for plugin in project["entry-points"]["ruinlab"]:
        yield f"## {plugin}"
        yield f"[The model's page](../models/{plugin}.md) has its methods and limits."
        for name in itertools.chain(*plugin_components(plugin).values()):
            yield f"### {name}"
            yield printed("list", name)


def studies() -> Iterator[str]:
    yield "# Shipped studies"
    yield "`ruinlab init NAME` writes one of these into the current folder."
    rows = ["| Name | About |", "|---|---|"]
    for name, files in shipped_files().items():
        for study in (file for file in files if file.name == f"{name}.yaml"):
            # The opening comment, up to its indented commands.
            lines = study.read_text(encoding="utf-8").splitlines()
            opening = itertools.takewhile(re.compile(r"# \S").match, lines)
            rows.append(f"| `{name}` | {' '.join(line[2:] for line in opening)} |")
    yield "\n".join(rows)


def printed(*arguments: str) -> str:
    """What that command line prints, as a block of text."""
    result = CliRunner().invoke(app, arguments, prog_name="ruinlab", catch_exceptions=False)
    if result.exit_code:
        raise RuntimeError(result.output)
    return f"```text\n{result.stdout.rstrip()}\n```"
