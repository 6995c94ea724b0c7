"""The table of a search's answers, and the reasons for those that are missing."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import pandas as pd

from ruinlab_core.errors import InputError
from ruinlab_core.values.canonical import as_written, canonical

from ..results.keys import QUALIFIER
from ..store.coordinates import column
from .crossing import Point
from .goal import Goal
from .growing import GrowingStudy
from .search import Answer, Verdict
from .settings import Setting

_MOST_REMARKS = 20


class Curve(NamedTuple):
    """One measure as a function of the unknown."""

    setting: Setting
    keys: tuple[tuple[str, object], ...]
    """The summary's columns from `estimator` to `measure`, with their values."""

    @property
    def label(self) -> str:
        return str(self.keys[0][1])


def answer_table(
    answers: Mapping[Curve, Answer], growing: GrowingStudy, goal: Goal, note: Callable[[str], None]
) -> pd.DataFrame:
    """Raises an `InputError` if no curve has an answer."""
    name, found = goal.unknown, answers.values()
    parameters = {each: _parameters(each, growing) for each in {c.setting for c in answers}}
    settings = [parameters[curve.setting] for curve in answers]
    names = dict.fromkeys(name for each in settings for name in each)
    own = pd.DataFrame([dict(curve.keys) for curve in answers])
    own = own.rename(columns={each: QUALIFIER + each for each in (*names, name)})
    keys = pd.DataFrame(
        {
            "simulator": [curve.setting.label for curve in answers],
            **{name: column([each.get(name) for each in settings]) for name in names},
            **{str(name): values for name, values in own.items()},
        }
    )
    remarks = [
        f"{title}: {remark}"
        for title, (curve, answer) in zip(_titles(keys), answers.items(), strict=True)
        for remark in _remarks(answer, str(curve.keys[-1][1]), goal)
    ]
    if rest := len(remarks[_MOST_REMARKS:]):
        remarks[_MOST_REMARKS:] = [f"There are {rest:,} more such lines."]
    if not any(each.verdict in (Verdict.SOLVED, Verdict.IMPRECISE) for each in found):
        raise InputError("\n  ".join([f"no value of {name} was found.", *remarks]))
    for remark in remarks:
        note(remark)
    results = {
        name: [each.value for each in found],
        f"{name}_lower": [each.lower for each in found],
        f"{name}_upper": [each.upper for each in found],
        "used": [sum(p.used // p.copies for p in each.points) for each in found],
        "failed": [sum(p.failed // p.copies for p in each.points) for each in found],
        "status": [each.verdict.value for each in found],
    }
    table = pd.concat([keys, pd.DataFrame(results)], axis=1)
    table.attrs = {"unknown": name, "equals": goal.target}
    return table


def _parameters(setting: Setting, growing: GrowingStudy) -> dict[str, object]:
    """Those that move with the unknown are given as the study writes them."""
    first, *others = (
        canonical({**each.parameters, **each.helpers})
        for each in growing.scenarios[setting].values()
    )
    return {
        name: value if all(each[name] == value for each in others) else _text(setting, name)
        for name, value in first.items()
        if name != setting.unknown
    }


def _text(setting: Setting, name: str) -> str:
    return as_written(canonical(setting.written[name]))


def _titles(keys: pd.DataFrame) -> list[str]:
    """Each line's entry, and what else tells it from the other lines."""
    varying = [name for name in keys if name != "estimator" and keys[name].nunique(False) > 1]
    titles = []
    for line in keys.to_dict("records"):
        given = [name for name in varying if pd.notna(line[name]) and line[name] != ""]
        words = ", ".join(f"{name} = {line[name]}" for name in given)
        titles.append(f"{line['estimator']} ({words})" if words else line["estimator"])
    return titles


def _remarks(answer: Answer, measure: str, goal: Goal) -> list[str]:
    name, target, points = goal.unknown, f"{goal.target:g}", answer.points

    def at(point: Point) -> str:
        return f"{point.value:.4g} at {name} = {point.at:.10g}"

    used, failed = sum(each.used for each in points), sum(each.failed for each in points)
    match answer.verdict:
        case Verdict.OUTSIDE:
            side = "above" if points[0].value > goal.target else "below"
            return [
                f"the target lies outside --between: {measure} stays {side} {target}. "
                f"It is {at(points[0])}, and {at(points[-1])}. Widen --between, or change --equals."
            ]
        case Verdict.UNDECIDED:
            nearest = min(points, key=lambda each: abs(each.value - goal.target))
            return [
                f"{measure} is not seen to cross {target}: it is {at(nearest)}, with a Monte Carlo "
                f"error of {nearest.mcse:.2g}. Widen --between, or change --equals."
            ]
        case Verdict.NOT_MONOTONE:
            return [
                f"{measure} is not monotone in {name}: it rises from {at(points[0])} to "
                f"{at(points[1])}, and falls from {at(points[2])} to {at(points[3])}. "
                "Narrow --between to a part where it only rises or only falls."
            ]
        case Verdict.NO_VALUE:
            cause = "`where` leaves it out"
            if points[0].replications:
                cause = f"it is {points[0].value:g} with an error of {points[0].mcse:g}"
                cause = f"{points[0].failed:,} calls failed" if points[0].failed else cause
            place = f"{name} = {points[0].at:.10g}"
            return [f"{measure} has no value at {place}, where the search leads: {cause}."]
    remarks = []
    if answer.verdict is Verdict.IMPRECISE:
        remarks.append(
            f"{measure} changes so slowly with {name} that the limits miss --tolerance after "
            f"{used + failed:,} replications."
        )
    if failed:
        remarks.append(
            f"{failed / (used + failed):.2%} of the calls near the answer failed, and {measure} is "
            "that of the others."
        )
    return remarks
