"""`--score`: further outputs, computed from the stored ones by a formula.

A formula speaks of one call, and is applied to a whole block. So `sum(beta)` and `beta[0]` are
taken out of it, and worked out along the outputs' own dimensions.
"""

import ast
import copy
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ruinlab_core import Floats
from ruinlab_core.errors import InputError, advice
from ruinlab_core.values.formulas import CONSTANTS, Formula

from ..model.names import checked_name
from ..model.nans import ABSENT, is_absent
from ..store.arrays import EntryArrays
from .blocks import Block, Scores
from .keys import KeyColumns
from .outputs import listed_outputs, true_outputs

_REDUCTIONS = {
    "sum": (np.add, 0.0),
    "mean": (np.add, 0.0),
    "min": (np.minimum, np.inf),
    "max": (np.maximum, -np.inf),
}


class _Term(NamedTuple):
    dims: list[str]
    of: Callable[[Block], Floats]
    """Along (replication, item, dims). The first two may have length 1."""


def read_scores(written: Sequence[str] | Mapping[str, str]) -> dict[str, Formula]:
    texts = [f"{k}={v}" for k, v in written.items()] if isinstance(written, Mapping) else written
    formulas = {}
    for text in texts:
        name, _, formula = (part.strip() for part in text.partition("="))
        if not name.isidentifier() or not formula or formula.startswith("="):
            raise InputError(f'the score {text!r} needs a name, as in "close=abs(theta) < 0.1".')
        if name in formulas:
            raise InputError(f"there are two scores named {name!r}. Rename one.")
        formulas[checked_name(name, "score")] = Formula(formula)
    return formulas


def with_scores(
    entries: Mapping[str, EntryArrays], formulas: Mapping[str, Formula], keys: KeyColumns
) -> dict[str, tuple[EntryArrays, Scores]]:
    """Each entry with those scores among its outputs for which it has all the names."""
    scorers = {label: _Scorer(arrays, keys) for label, arrays in entries.items()}
    for name, formula in formulas.items():
        lacking = [scorer.add(name, formula) for scorer in scorers.values()]
        if all(lacking):
            unknown = sorted(sorted(lacking, key=len)[0])[0]
            known = dict.fromkeys(each for scorer in scorers.values() for each in scorer.terms)
            raise InputError(
                f"the score {name!r} uses {unknown!r}, which no estimator has beside its other "
                f"names. {advice(unknown, (each for each in known if each != unknown))}"
            )
    return {label: (scorer.arrays, scorer.scores) for label, scorer in scorers.items()}


class _Scorer(ast.NodeTransformer):
    def __init__(self, arrays: EntryArrays, keys: KeyColumns) -> None:
        self.arrays, self.terms = arrays, _named_terms(arrays, keys)
        self.scores: dict[str, Callable[[Block], Floats]] = {}

    def add(self, name: str, formula: Formula) -> set[str]:
        """Adds a score, unless the entry lacks some of its names, which it then returns."""
        if name in self.arrays.record.layout.outputs:
            raise InputError(f"the score {name!r} has the name of an output. Rename it.")
        if lacking := set(formula.names) - {*self.terms, *CONSTANTS}:
            return lacking
        term = self._term(ast.parse(formula.text, mode="eval").body)
        self.arrays = copy.copy(self.arrays)
        self.arrays.record = self.arrays.record.model_copy(deep=True)
        self.arrays.record.layout.outputs[name] = term.dims
        shape = self.arrays.record.layout.shape(name)
        self.scores[name] = lambda block: np.broadcast_to(term.of(block), block.done.shape + shape)
        self.terms[name] = _Term(term.dims, lambda block: block.values(name))
        return set()

    def visit_Call(self, node: ast.Call) -> ast.AST:
        function = ast.unparse(node.func)
        if function not in _REDUCTIONS or len(node.args) > 1:
            return self.generic_visit(node)
        inner = self._term(node.args[0])
        return self._named(_Term([], lambda block: _reduced(function, inner.of(block))))

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        written, inner, layout = (
            ast.unparse(node),
            self._term(node.value),
            self.arrays.record.layout,
        )
        dim = next(iter(inner.dims), "")
        names, size = layout.coordinates.get(dim, []), layout.sizes.get(dim, 0)
        try:
            index = ast.literal_eval(node.slice)
            place = names.index(index) if isinstance(index, str) else range(size)[index]
        except (ValueError, IndexError, TypeError):
            raise InputError(
                f"{self.arrays.label} has no element {written}. "
                "Give a position from 0, or a name in quotes."
            ) from None
        return self._named(_Term(inner.dims[1:], lambda block: inner.of(block)[:, :, place]))

    def _named(self, term: _Term) -> ast.Name:
        self.terms[name := f"__part_{len(self.terms)}"] = term
        return ast.Name(name)

    def _term(self, node: ast.expr) -> _Term:
        written = ast.unparse(node)
        formula = Formula(ast.unparse(self.visit(node)))
        used = {name: self.terms[name] for name in formula.names if name in self.terms}
        dims = max((term.dims for term in used.values()), key=len, default=[])
        if any(term.dims != dims[len(dims) - len(term.dims) :] for term in used.values()):
            raise InputError(f"{written!r} joins arrays of different dimensions. Use sum or mean.")
        return _Term(dims, lambda block: _applied(formula, used, len(dims), block))


def _named_terms(arrays: EntryArrays, keys: KeyColumns) -> dict[str, _Term]:
    """Parameters, coordinates, swept values, true values and outputs. Later ones hide earlier."""
    record = arrays.record

    def parameter(name: str) -> _Term:
        return _Term([], lambda block: _known(keys.of_scenarios(block.items.rows)[name][None]))

    def swept(name: str) -> _Term:
        heading = keys.heading(name)
        return _Term([], lambda block: keys.swept(record, block.items.cells)[heading][None])

    def coordinate(dim: str) -> _Term:
        return _Term([dim], lambda _: np.array(record.layout.coordinates[dim])[None, None])

    def truth(name: str) -> _Term:
        return _Term(true_outputs(record)[name], lambda block: _known(block.truth(name)))

    def output(name: str) -> _Term:
        return _Term(record.layout.outputs[name], lambda block: block.values(name))

    lines = [dim for dim, points in record.layout.coordinates.items() if np.ndim(points) == 1]
    return {
        **{name: parameter(name) for name in keys.parameters},
        **{dim: coordinate(dim) for dim in lines},
        **{axis.name: swept(axis.name) for axis in record.axes},
        **{f"true_{name}": truth(name) for name in true_outputs(record)},
        **{name: output(name) for name in listed_outputs(record.layout)},
    }


def _known(values: Floats) -> Floats:
    """A scenario without some parameter or true value lacks the score, and has not failed."""
    return np.where(np.isnan(values), ABSENT, values) if values.dtype.kind == "f" else values


def _applied(formula: Formula, used: dict[str, _Term], rank: int, block: Block) -> Floats:
    operands = {}
    for name, term in used.items():
        values = term.of(block)
        operands[name] = np.expand_dims(values, tuple(range(2, 2 + rank - len(term.dims))))
    try:
        result = np.array(formula.apply(operands), np.float64, ndmin=2 + rank)
    except ValueError as error:
        raise InputError(f"a score must give numbers: {error}") from None
    # A comparison with a missing estimate is a failure, and must not count as "no".
    gaps = [each for each in operands.values() if each.dtype.kind == "f" and np.isnan(each).any()]
    for values in gaps:
        result = np.where(np.isnan(values), np.nan, result)
    for values in gaps:
        result = np.where(is_absent(values), ABSENT, result)
    return result


def _reduced(function: str, values: Floats) -> Floats:
    """Over the elements that a scenario has."""
    flat, (operation, neutral) = values.reshape(*values.shape[:2], -1), _REDUCTIONS[function]
    present = ~is_absent(flat)
    result = operation.reduce(np.where(present, flat, neutral), axis=2)
    result = result / present.sum(axis=2) if function == "mean" else result
    return np.asarray(np.where(present.any(axis=2), result, ABSENT))
