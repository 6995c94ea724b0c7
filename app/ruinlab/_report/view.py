"""A subject as its figures show it: the methods that have a colour, and titles for panels."""

from functools import cached_property

import pandas as pd

from ruinlab_core.measures import Measure
from ruinlab_scheduler import Details, Subject

from .._printing.design import Design, joined
from .._style import COLOURS


class View:
    def __init__(self, subject: Subject, design: Design, study_methods: list[str]) -> None:
        self.subject, self.design, self.name = subject, design, subject.name
        self.methods = list(subject.methods)[: len(COLOURS)]
        self.left_out = list(subject.methods)[len(COLOURS) :]
        # A method keeps its colour throughout, unless the study has more methods than colours.
        order = study_methods if len(study_methods) <= len(COLOURS) else self.methods
        self.colours = dict(zip(order, COLOURS, strict=False))

    def points(self, measure: Measure) -> pd.DataFrame:
        points = self.subject.of(measure)
        return points[points["method"].isin(self.methods)]

    @cached_property
    def scenarios(self) -> dict[str, list[str]]:
        """The methods that have results in each scenario, in the study's order."""
        found: dict[str, list[str]] = {}
        for scenario, method in self.subject.places:
            if method in self.methods:
                found.setdefault(scenario, []).append(method)
        return found

    def title(self, scenario: str, *more: str) -> str:
        return joined(self.design.title(scenario), *more)

    def details(self, scenario: str, method: str) -> Details:
        return Details(self.subject, scenario, method)

    def place(self, method: str, measure: Measure, element: str) -> int:
        """Where an element lies among those at which a method has a measure."""
        return self.subject.elements(self.subject.methods[method], measure).index(element)
