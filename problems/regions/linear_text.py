"""Linear constraints as text, such as "staff + 2*price <= 10". It is parsed, never run."""

import ast
import itertools
import re
from collections.abc import Sequence

import numpy as np

from problems.arrays import Floats
from problems.errors import InputError
from problems.validation import unknown

Row = tuple[Floats, float, float]
"""Coefficients a, and the least and the most that a @ x may be."""


class _NotLinear(Exception):
    pass


def read_rows(text: str, names: Sequence[str]) -> list[Row]:
    try:
        tree = ast.parse(re.sub(r"(?<![<>=!])=(?!=)", "==", text).strip(), mode="eval").body
        if not isinstance(tree, ast.Compare):
            raise _NotLinear
        with np.errstate(all="ignore"):
            sides = [_terms(side, names) for side in (tree.left, *tree.comparators)]
            pairs = zip(tree.ops, itertools.pairwise(sides), strict=True)
            return [_row(relation, left - right) for relation, (left, right) in pairs]
    except (_NotLinear, SyntaxError, ValueError, OverflowError, RecursionError, MemoryError) as why:
        usual = f"write a linear one with <=, >= or =, as in '{names[0]} + 2*{names[-1]} <= 10'"
        cause = why if isinstance(why, InputError) else usual
        raise InputError(f"cannot read the constraint {text!r}: {cause}") from None


def written(row: Row, names: Sequence[str]) -> str:
    """The reverse of `read_rows`, to the last digit."""
    coefficients, low, high = row
    terms = zip(coefficients.tolist(), names, strict=True)
    total = " + ".join(name if a == 1 else f"{a!r}*{name}" for a, name in terms if a) or "0"
    if low == high:
        return f"{total} == {high!r}"
    return f"{low!r} <= " * (low > -np.inf) + total + f" <= {high!r}" * (high < np.inf)


def _row(relation: ast.cmpop, terms: Floats) -> Row:
    if not (np.isfinite(terms).all() and terms[:-1].any()):
        raise _NotLinear
    if not isinstance(relation, ast.LtE | ast.GtE | ast.Eq):
        raise _NotLinear
    bound = 0.0 - float(terms[-1])
    low = -np.inf if isinstance(relation, ast.LtE) else bound
    return terms[:-1], low, np.inf if isinstance(relation, ast.GtE) else bound


def _terms(node: ast.expr, names: Sequence[str]) -> Floats:
    """The coefficient of each variable, and then the constant."""
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return np.r_[np.zeros(len(names)), float(value)]
        case ast.Name(id=name):
            if name not in names:
                raise unknown("variable", name, names)
            return 1.0 * (np.arange(len(names) + 1) == names.index(name))
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return _terms(operand, names) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left=left, op=operation, right=right):
            return _combined(operation, _terms(left, names), _terms(right, names))
    raise _NotLinear


def _combined(operation: ast.operator, left: Floats, right: Floats) -> Floats:
    match operation:
        case ast.Add():
            return left + right
        case ast.Sub():
            return left - right
        case ast.Mult() if not left[:-1].any():
            return left[-1] * right
        case ast.Mult() if not right[:-1].any():
            return left * right[-1]
        case ast.Div() if not right[:-1].any():
            return left / right[-1]
    raise _NotLinear
