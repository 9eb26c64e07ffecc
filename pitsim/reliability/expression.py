"""Arithmetic written by the user. It is parsed and walked, never executed."""

import ast
import copy
import functools
import graphlib
import math
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import special

from pitsim.arrays import Array

MAX_LENGTH = 10_000
MAX_DEPTH = 200
# Of a formula with its named values written out.
MAX_TERMS = 50_000

# Engineers write powers with ^, and text pasted from a document has typographic signs.
_AS_TYPED = str.maketrans(
    {"^": "**", "²": "**2 ", "³": "**3 ", "−": "-", "–": "-", "×": "*", "·": "*"}
    | {"≤": "<=", "≥": ">="}
)
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
_TOO_DEEP = (
    f"nested deeper than {MAX_DEPTH} levels, where each term of a sum or product adds a level. "
    "Group the terms in brackets, or use a Python function"
)

CONSTANTS = {"pi": math.pi}
OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_CONDITIONAL = "write a conditional as if(a < b, value if so, value if not), with < <= > or >="
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "cbrt": np.cbrt,
    "exp": np.exp,
    "log": np.log,
    "ln": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "erf": special.erf,
    "min": np.minimum,
    "max": np.maximum,
}


class Expression:
    """A formula over named arrays. ValueError says why a text is not one.

    It may use the `named` formulas. Its `tree` and `names` are those with these written out, so
    whatever reads a formula sees through them, but each is evaluated only once.
    """

    def __init__(self, text: str, named: Mapping[str, "Expression"] | None = None) -> None:
        self.text = text
        self.tree = self._written = _parse(text)
        found: list[str] = []
        _check(self.tree, found, depth=0)
        used = {name: named[name] for name in found if name in named} if named else {}
        self.steps: dict[str, ast.expr] = {}
        for name, formula in used.items():
            self.steps |= {**formula.steps, name: formula._written}
        if used:
            self.tree, found = _written_out(self.tree, used), []
            _check(self.tree, found, depth=0)
        self.variables = tuple(dict.fromkeys(found))
        self.names = tuple(name for name in self.variables if name not in CONSTANTS)

    def __call__(self, values: Mapping[str, Any]) -> Array:
        with np.errstate(all="ignore"):
            for name, step in self.steps.items():
                values = {**values, name: evaluate(step, values)}
            return np.asarray(evaluate(self._written, values), dtype=float)


def read_named(texts: Mapping[str, str]) -> dict[str, Expression]:
    """Formulas that may use each other, each after those it uses. ValueError leads with a name."""
    named: dict[str, Expression] = {}
    uses = {}
    try:
        for name, text in texts.items():
            if not _NAME.fullmatch(name) or name in ("t", "limit_state", "life", *CONSTANTS):
                raise ValueError("cannot name a value. Choose another single word")
            uses[name] = [other for other in Expression(text).names if other in texts]
        for name in graphlib.TopologicalSorter(uses).static_order():
            named[name] = Expression(texts[name], named)
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        raise ValueError(
            f"{circle[0]}: is defined by itself ({' uses '.join(circle)}). Break the circle"
        ) from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    return named


def evaluate(node: ast.expr, values: Mapping[str, Any]) -> Any:
    """The value of a checked node."""
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.Name(id=name):
            return values[name] if name in values else CONSTANTS[name]
        case ast.UnaryOp(op=operator, operand=operand):
            return OPERATORS[type(operator)](evaluate(operand, values))
        case ast.BinOp(left=left, op=operator, right=right):
            return OPERATORS[type(operator)](evaluate(left, values), evaluate(right, values))
        case ast.Call(func=ast.Name(id="if"), args=[ast.Compare() as test, then, otherwise]):
            return _choose(test, then, otherwise, values)
        case ast.Call(func=ast.Name(id=name), args=[argument]):
            return FUNCTIONS[name](evaluate(argument, values))
        case ast.Call(func=ast.Name(id=name), args=arguments):
            # One at a time, so that a long list does not hold an array for each.
            return functools.reduce(FUNCTIONS[name], (evaluate(each, values) for each in arguments))
    raise ValueError(f"{ast.unparse(node)!r} is not arithmetic")


def sides(test: ast.Compare) -> list[ast.expr]:
    """The terms of a comparison such as `a < b` or `a < b <= c`."""
    return [test.left, *test.comparators]


def _choose(test: ast.Compare, then: ast.expr, other: ast.expr, values: Mapping[str, Any]) -> Any:
    terms = [evaluate(side, values) for side in sides(test)]
    holds, unknown = np.True_, np.False_
    for operator, left, right in zip(test.ops, terms, terms[1:], strict=False):
        holds = holds & COMPARISONS[type(operator)](left, right)
        unknown = unknown | np.isnan(left) | np.isnan(right)
    chosen = np.where(holds, evaluate(then, values), evaluate(other, values))
    # A comparison with no answer must not pick the branch that happens to be safe.
    return np.where(unknown, np.nan, chosen) if unknown.any() else chosen


def _written_out(tree: ast.expr, named: Mapping[str, Expression]) -> ast.expr:
    def replaced(node: ast.expr) -> ast.expr:
        match node := copy.copy(node):
            case ast.Name() if node.id in named:
                return named[node.id].tree
            case ast.UnaryOp():
                node.operand = replaced(node.operand)
            case ast.BinOp():
                node.left, node.right = replaced(node.left), replaced(node.right)
            case ast.Call():
                node.args = list(map(replaced, node.args))
            case ast.Compare():
                node.left, *node.comparators = map(replaced, sides(node))
        return node

    whole = replaced(tree)
    if any(count > MAX_TERMS for count, _ in enumerate(ast.walk(whole))):
        raise ValueError("is too long with its named values written out; use a Python function")
    return whole


def linear_terms(node: ast.expr, name: str) -> list[ast.expr]:
    """The largest parts of a formula that are straight lines in one variable."""
    if (degree := _degree(node, name)) <= 1:
        return [node] if degree else []
    return [term for operand in _operands(node) for term in linear_terms(operand, name)]


def _degree(node: ast.expr, name: str) -> int:
    """0 if the node does not hold the variable, 1 if it is linear in it, and otherwise more."""
    degrees = [_degree(operand, name) for operand in _operands(node)]
    match node:
        case ast.Name():
            return int(node.id == name)
        case ast.UnaryOp() | ast.BinOp(op=ast.Add() | ast.Sub()):
            return max(degrees)
        case ast.BinOp(op=ast.Mult()):
            return sum(degrees)
        case ast.BinOp(op=ast.Div()):
            return degrees[0] + 2 * degrees[1]
    return 2 * any(degrees)


def _parse(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise ValueError(f"longer than {MAX_LENGTH:,} characters; use a Python function instead")
    if "#" in text:
        raise ValueError("'#' is not arithmetic; put comments outside the expression")
    source = " ".join(text.translate(_AS_TYPED).split())
    # Python's parser sees only stand-ins, since it reserves `yield` and `lambda` and respells µ.
    masked = _NAME.sub(lambda name: "x" * len(name[0]), source)
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(masked, mode="eval").body
    except SyntaxError as error:
        if "too many nested" in error.msg:
            raise ValueError(_TOO_DEEP) from None
        if re.search(r"\bif\b.*\belse\b", source):
            raise ValueError(f"takes arithmetic only; {_CONDITIONAL}") from None
        near = source[max((error.offset or 1) - 10, 0) :][:30]
        raise ValueError(
            f"cannot be read near {near!r}. Write arithmetic only, with * for every product and "
            "every bracket closed"
        ) from None
    except (RecursionError, MemoryError):
        raise ValueError(_TOO_DEEP) from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = source[node.col_offset : node.end_col_offset]
    return tree


def _check(node: ast.expr, names: list[str], depth: int) -> None:
    if depth > MAX_DEPTH:
        raise ValueError(_TOO_DEEP)
    if isinstance(node, ast.Name):
        names.append(node.id)
    for operand in _operands(node):
        _check(operand, names, depth + 1)


def _operands(node: ast.expr) -> list[ast.expr]:
    match node:
        case ast.Name():
            return []
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            if not abs(number) < 1e308:
                raise ValueError("holds a number too large to compute with")
            return []
        case ast.UnaryOp(op=operator, operand=operand) if type(operator) in OPERATORS:
            return [operand]
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in OPERATORS:
            return [left, right]
        case ast.Call(func=ast.Name(id="if"), args=[ast.Compare() as test, a, b], keywords=[]):
            if not all(type(operator) in COMPARISONS for operator in test.ops):
                raise ValueError(_CONDITIONAL)
            # As differences, whose zeros are where the formula switches.
            pairs = zip(sides(test), test.comparators, strict=False)
            return [*(ast.BinOp(left, ast.Sub(), right) for left, right in pairs), a, b]
        case ast.Call(func=ast.Name(id="if" | "where")):
            raise ValueError(_CONDITIONAL)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            _check_call(name, len(arguments))
            return arguments
        case ast.Compare():
            raise ValueError(
                "a comparison is not arithmetic; write a margin that fails below 0, or "
                "if(a < b, value if so, value if not)"
            )
    raise ValueError(
        f"{type(node).__name__} syntax is not arithmetic; use numbers, input names, "
        f"+ - * / ** and the functions {', '.join(FUNCTIONS)}"
    )


def _check_call(name: str, arguments: int) -> None:
    if name not in FUNCTIONS:
        raise ValueError(
            f"{name!r} is not an arithmetic function; choose from {', '.join(FUNCTIONS)}"
        )
    if name in ("min", "max"):
        if arguments < 2:
            raise ValueError(f"{name} takes two or more arguments")
    elif arguments != 1:
        raise ValueError(f"{name} takes one argument")
