"""Pins what users may rely on. It may grow, but nothing that a release offered may go.

After adding something, rewrite public_surface.txt and read its diff:
python -m tests.test_public_surface. Never rewrite data/released_surface.txt.
"""

import inspect
import re
from pathlib import Path

import typer

import ruinlab
import ruinlab_core
from ruinlab._cli import app
from ruinlab_core import hooks
from ruinlab_core.loading.components import find_component
from ruinlab_core.loading.registry import plugin_components
from ruinlab_core.loading.signatures import (
    estimator_parameters,
    estimator_signature,
    simulator_parameters,
)
from ruinlab_core.measures import MEASURES
from ruinlab_core.values.canonical import as_written
from ruinlab_scheduler.executors.cluster_file import ClusterKeys
from ruinlab_scheduler.study import schema

PINNED = Path(__file__).with_name("public_surface.txt")
RELEASED = Path(__file__).with_name("data") / "released_surface.txt"
PLUGINS = [
    path.name.removeprefix("ruinlab_") for path in Path(__file__).parents[1].glob("plugins/*")
]


def bare_signature(function):
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return str(inspect.Signature(bare))


def python_names():
    for package in (ruinlab, ruinlab_core):
        for name in package.__all__:
            member, path = getattr(package, name), f"{package.__name__}.{name}"
            yield path + (bare_signature(member) if inspect.isfunction(member) else "")
            for key, item in vars(member).items() if inspect.isclass(member) else ():
                if not key.startswith("_"):
                    yield f"{path}.{key}" + (
                        bare_signature(item) if inspect.isfunction(item) else ""
                    )
    yield from (f"hook {name}" for name in vars(hooks) if name.startswith("ruinlab_"))


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield " ".join(["ruinlab", name, *(each.opts[0] for each in command.params)])


def keys():
    models = schema.StudyKeys, schema.SimulatorKeys, schema.EstimatorKeys, schema.Replications
    for model in (*models, schema.Until, schema.StepKeys, ClusterKeys):
        names = [field.alias or name for name, field in model.model_fields.items()]
        yield f"{model.__name__}: {' '.join(names)}"
    yield f"measures: {' '.join(MEASURES)}"


def components():
    for plugin in sorted(PLUGINS):
        for kind, named in plugin_components(plugin).items():
            for name in named:
                component = find_component(kind, name)
                yield f"{kind} {name}"
                if kind == "simulator":
                    yield from defaults(name, simulator_parameters(component))
                    truths = [each for each in dir(component.target) if each.startswith("true_")]
                    yield f"  {name} knows {' '.join(truths)}"
                elif kind == "estimator":
                    signature = estimator_signature(component)
                    yield from defaults(name, estimator_parameters(component))
                    yield f"  {name} reads {' '.join(signature.columns)}"
                    outputs = (
                        o + as_written(dims) * bool(dims) for o, dims in signature.outputs.items()
                    )
                    yield f"  {name} gives {' '.join(outputs)}"


def defaults(name, parameters):
    given = [
        key if each.required else f"{key}={as_written(each.default)}"
        for key, each in parameters.items()
    ]
    yield f"  {name}({', '.join(given)})"


def surface():
    return "\n".join([*python_names(), *flags(), *keys(), *components()]) + "\n"


def test_the_public_surface_is_the_pinned_one():
    assert surface() == PINNED.read_text(encoding="utf-8")


def offers(text):
    """For each line's subject, its arguments, flags, keys, columns or outputs, in order."""
    found = {}
    for line in text.splitlines():
        subject = re.match(
            r" *(ruinlab \S+|\w+ \S+\.\S+|\S+ (knows|reads|gives)|hook \S+|[^( ]+)", line
        )
        rest = line[subject.end() :]
        items = rest[1:-1].split(", ") if rest.startswith("(") else rest.split()
        found[subject[0]] = items
    return found


def test_all_that_was_released_is_still_offered():
    now = offers(surface())
    for subject, items in offers(RELEASED.read_text(encoding="utf-8")).items():
        assert subject in now
        remaining = iter(now[subject])
        assert all(item in remaining for item in items), f"{subject} has lost one of {items}"
        if "*" in items:  # a new argument among the positional ones would shift them
            positional = items[: items.index("*")]
            assert now[subject][: len(positional)] == positional


if __name__ == "__main__":
    PINNED.write_text(surface(), encoding="utf-8")
