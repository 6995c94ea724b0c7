"""Formulas: arithmetic on named values, read with `ast` and never executed as code."""

import ast
import math
import operator
import warnings
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from ..errors import InputError, advice, shown

LONGEST = 1000
DEEPEST = 50
CONSTANTS = {"pi": math.pi, "inf": math.inf, "Infinity": math.inf, "true": True, "false": False}

_ARITHMETIC: dict[type, tuple[Callable[..., Any], Callable[..., Any]]] = {
    ast.Add: (operator.add, np.add),
    ast.Sub: (operator.sub, np.subtract),
    ast.Mult: (operator.mul, np.multiply),
    ast.Div: (operator.truediv, np.true_divide),
    ast.FloorDiv: (operator.floordiv, np.floor_divide),
    ast.Mod: (operator.mod, np.mod),
    ast.Pow: (math.pow, np.power),
    ast.USub: (operator.neg, np.negative),
    ast.UAdd: (operator.pos, np.positive),
}
_COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_LOGIC: dict[type, Callable[..., Any]] = {ast.And: np.logical_and, ast.Or: np.logical_or}
_FUNCTIONS: dict[str, tuple[Callable[..., Any], Callable[..., Any]]] = {
    "log": (math.log, np.log),
    "exp": (math.exp, np.exp),
    "sqrt": (math.sqrt, np.sqrt),
    "abs": (abs, np.abs),
    "min": (lambda *xs: min(xs), lambda x, *xs: reduce(np.minimum, xs, x) if xs else np.min(x)),
    "max": (lambda *xs: max(xs), lambda x, *xs: reduce(np.maximum, xs, x) if xs else np.max(x)),
    "floor": (lambda x: math.floor(snapped(x)), np.floor),
    "ceil": (lambda x: math.ceil(snapped(x)), np.ceil),
    "round": (round, np.round),
    "sum": (float, np.sum),
    "mean": (float, np.mean),
}
_REDUCING = ("min", "max", "sum", "mean")
_NODES = (
    *(ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.Call, ast.Subscript, ast.Name),
    *(ast.Constant, ast.Load, ast.Not, *_ARITHMETIC, *_COMPARISONS, *_LOGIC),
)


def snapped(number: float) -> float:
    """The nearest whole number if only rounding error lies between, else the number itself."""
    if math.isfinite(number) and math.isclose(number, round(number), rel_tol=1e-12):
        return round(number)
    return number


class Formula:
    def __init__(self, text: str) -> None:
        self.text = text.strip()
        self._tree = self._parse()
        self.names = frozenset(self._check(self._tree, depth=0))

    @property
    def is_elementwise(self) -> bool:
        """False if it reduces or indexes an array."""
        return not any(
            isinstance(node, ast.Subscript)
            or (
                isinstance(node, ast.Call)
                and len(node.args) == 1
                and ast.unparse(node.func) in _REDUCING
            )
            for node in ast.walk(self._tree)
        )

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        """The value of a parameter: overflow and undefined results are errors."""
        with np.errstate(over="raise", divide="raise", invalid="raise"):
            return self._guarded(values, strict=True)

    def apply(self, values: Mapping[str, Any]) -> Any:
        """The value on data, element by element: NaN and infinity pass through."""
        with np.errstate(all="ignore"):
            return self._guarded(values, strict=False)

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"the formula {shown(self.text)} {reason}")

    def _parse(self) -> ast.expr:
        if len(self.text) > LONGEST:
            raise self._refusal(f"is longer than {LONGEST} characters. Shorten it.")
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(self.text, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            cure = "Write arithmetic, such as 2 * n**0.5."
            if self.text.count("(") > self.text.count(")"):
                cure = "Close its brackets, and within {...} put quotes around one with commas."
            raise self._refusal(f"cannot be read. {cure}") from None

    def _check(self, node: ast.AST, depth: int) -> set[str]:
        """Refuses all but arithmetic, and returns the names used."""
        if depth > DEEPEST:
            raise self._refusal(f"is nested more than {DEEPEST} deep. Simplify it.")
        if isinstance(node, ast.BitXor):
            raise self._refusal("uses ^. Write ** for a power.")
        if isinstance(node, ast.BitAnd | ast.BitOr):
            raise self._refusal("uses & or |. Write `and` or `or`.")
        plain = not isinstance(node, ast.Constant) or isinstance(node.value, int | float | str)
        named = not isinstance(node, ast.Call) or isinstance(node.func, ast.Name)
        if not (isinstance(node, _NODES) and plain and named):
            allowed = " ".join(_FUNCTIONS)
            raise self._refusal(f"may hold only arithmetic, comparisons and: {allowed}.")
        if isinstance(node, ast.Constant) and node.value == math.inf:
            raise self._refusal("holds a number that is too large. Write inf for infinity.")
        if isinstance(node, ast.Name):
            return {node.id}
        children = list(ast.iter_child_nodes(node))
        if isinstance(node, ast.Call):
            function = ast.unparse(children.pop(0))
            if function not in _FUNCTIONS:
                raise self._refusal(f"calls {function!r}. {advice(function, _FUNCTIONS)}")
            if not node.args or (len(node.args) > 1 and function not in ("min", "max")):
                raise self._refusal(f"gives {function} {len(node.args)} arguments. Give one.")
        return set().union(*(self._check(child, depth + 1) for child in children))

    def _guarded(self, values: Mapping[str, Any], strict: bool) -> Any:
        for name in sorted(self.names):
            if name not in values and name not in CONSTANTS:
                raise self._refusal(f"uses {name!r}, which is unknown. {advice(name, values)}")
        try:
            return _value(self._tree, values, strict)
        except InputError:
            raise
        except OverflowError:
            raise self._refusal("gives a number that is too large. Use smaller ones.") from None
        except (ArithmeticError, ValueError, TypeError, IndexError) as error:
            raise self._refusal(f"has no value ({error}). Check what it is applied to.") from None


def _value(node: ast.expr, values: Mapping[str, Any], strict: bool) -> Any:
    def of(child: ast.expr) -> Any:
        return _value(child, values, strict)

    match node:
        case ast.Constant(value=constant):
            return constant
        case ast.Name(id=name):
            return values[name] if name in values else CONSTANTS[name]
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            return np.logical_not(of(operand))
        case ast.UnaryOp(op=sign, operand=operand):
            return _compute(_ARITHMETIC[type(sign)], [of(operand)], strict)
        case ast.BinOp(left=left, op=sign, right=right):
            return _compute(_ARITHMETIC[type(sign)], [of(left), of(right)], strict)
        case ast.Call(func=ast.Name(id=name), args=arguments):
            return _compute(_FUNCTIONS[name], [of(each) for each in arguments], strict)
        case ast.BoolOp(op=word, values=operands):
            return reduce(_LOGIC[type(word)], map(of, operands))
        case ast.Subscript(value=array, slice=index):
            return np.asarray(of(array))[operator.index(snapped(of(index)))]  # type: ignore[arg-type]
    assert isinstance(node, ast.Compare)
    sides = [of(side) for side in (node.left, *node.comparators)]
    pairs = zip(node.ops, sides, sides[1:], strict=False)
    return reduce(np.logical_and, (_COMPARISONS[type(sign)](a, b) for sign, a, b in pairs))


def _compute(
    versions: tuple[Callable[..., Any], Callable[..., Any]], operands: list[Any], strict: bool
) -> Any:
    """Applies an operation in floats, so that no power or product can grow without bound."""
    on_numbers, on_arrays = versions
    if any(isinstance(operand, str) or operand is None for operand in operands):
        raise TypeError("arithmetic needs numbers")
    arrays = [np.asarray(operand, dtype=np.float64) for operand in operands]
    if not strict or any(array.ndim for array in arrays):
        return on_arrays(*arrays)
    # Python's own arithmetic, since NumPy's last digit depends on the CPU and would move IDs.
    numbers = [float(array) for array in arrays]
    result = float(on_numbers(*numbers))
    if not math.isfinite(result) and all(map(math.isfinite, numbers)):
        raise OverflowError
    return result
