"""Checks that the terms of an expression have units that fit together."""

import ast
from collections.abc import Mapping

import numpy as np

from pitsim.reliability.expression import Expression, evaluate, sides
from pitsim.reliability.inputs.units import NUMBER, Dimension, dimension_of, si_unit

# None fits anything: it is a literal zero, or a quantity raised to a variable power.
type Found = Dimension | None


def unit_of(expression: Expression, units: Mapping[str, str]) -> str:
    """The SI unit of an expression's value; ValueError names the terms that do not match.

    `t` is a time, or else a plain count of seconds, as it must be beside inputs without units.
    """
    dimensions = {name: dimension_of(units.get(name, "")) for name in expression.variables}
    if "t" not in dimensions or not any(map(any, dimensions.values())):
        return si_unit(_dimension(expression.tree, dimensions) or NUMBER)
    try:
        found = _dimension(expression.tree, dimensions | {"t": dimension_of("s")})
    except ValueError as mismatch:
        try:
            found = _dimension(expression.tree, dimensions)
        except ValueError:
            raise mismatch from None
    return si_unit(found or NUMBER)


def _dimension(node: ast.expr, known: Mapping[str, Dimension]) -> Found:
    match node:
        case ast.Constant(value=0):
            return None
        case ast.Name(id=name):
            return known[name]
        case ast.UnaryOp(operand=operand):
            return _dimension(operand, known)
        case ast.BinOp(left=left, op=ast.Add() | ast.Sub(), right=right):
            return _common([left, right], known)
        case ast.BinOp(left=left, op=ast.Pow(), right=right):
            _require_number(right, "an exponent", known)
            return _power(_dimension(left, known), _constant(right))
        case ast.BinOp(left=left, op=operator, right=right):
            sign = 1.0 if isinstance(operator, ast.Mult) else -1.0
            return _product(_dimension(left, known), _power(_dimension(right, known), sign))
        case ast.Call(func=ast.Name(id="if"), args=[ast.Compare() as test, *branches]):
            _common(sides(test), known)
            return _common(branches, known)
        case ast.Call(func=ast.Name(id="min" | "max" | "abs"), args=arguments):
            return _common(arguments, known)
        case ast.Call(func=ast.Name(id="sqrt" | "cbrt" as root), args=[argument]):
            return _power(_dimension(argument, known), 1 / 2 if root == "sqrt" else 1 / 3)
        case ast.Call(func=ast.Name(id=name), args=[argument]):
            _require_number(argument, f"the argument of {name}", known)
    return NUMBER


def _common(terms: list[ast.expr], known: Mapping[str, Dimension]) -> Found:
    found = [(term, _dimension(term, known)) for term in terms]
    definite = [(term, dimension) for term, dimension in found if dimension is not None]
    for term, dimension in definite[1:]:
        if _differ(dimension, definite[0][1]):
            raise ValueError(
                f"mismatched units: {_describe(*definite[0])} but {_describe(term, dimension)}. "
                "Give both the same kind of unit; a constant with a unit goes in [inputs]"
            )
    return definite[0][1] if definite else None


def _require_number(node: ast.expr, role: str, known: Mapping[str, Dimension]) -> None:
    dimension = _dimension(node, known)
    if dimension is not None and _differ(dimension, NUMBER):
        raise ValueError(
            f"mismatched units: {role} must be a pure number, but {_describe(node, dimension)}. "
            "Divide it by an input with that unit"
        )


def _differ(first: Dimension, second: Dimension) -> bool:
    return any(abs(a - b) > 1e-4 for a, b in zip(first, second, strict=True))


def _constant(node: ast.expr) -> float | None:
    if any(isinstance(part, ast.Name) for part in ast.walk(node)):
        return None
    with np.errstate(all="ignore"):
        return float(evaluate(node, {}))


def _power(base: Found, exponent: float | None) -> Found:
    if base == NUMBER:
        return NUMBER
    if base is None or exponent is None:
        return None
    return tuple(round(power * exponent, 6) for power in base)


def _product(first: Found, second: Found) -> Found:
    if first is None or second is None:
        return None
    return tuple(round(a + b, 6) for a, b in zip(first, second, strict=True))


def _describe(node: ast.expr, dimension: Dimension) -> str:
    unit = si_unit(dimension)
    return f'"{ast.unparse(node)[:60]}" {f"is in {unit}" if unit else "has no unit"}'
