"""Works out the arithmetic with which cases convert their units. Nothing in a file is run."""

import ast
import re
from collections.abc import Mapping

import numpy as np

from gridfront.arrays import Floats

_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}
_FUNCTIONS: dict[str, np.ufunc] = {
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "acos": np.arccos,
}
_LONGEST = 300


def evaluate(text: str, names: Mapping[str, Floats]) -> Floats:
    """Raises ValueError for anything else, and for whatever MATLAB would read in another way."""
    # MATLAB takes a^b^c from the left, and Python from the right.
    if len(text) > _LONGEST or re.search(r"[^\w\s.+\-*/^()]|\*\*|\^[^*/]*\^", text):
        raise ValueError(text)
    try:
        with np.errstate(all="raise"):
            return _value(ast.parse(text.strip().replace("^", "**"), mode="eval").body, names)
    except (SyntaxError, ArithmeticError, RecursionError):
        raise ValueError(text) from None


def _value(node: ast.expr, names: Mapping[str, Floats]) -> Floats:
    match node:
        case ast.Constant(value=int(number) | float(number)):
            return np.array(float(number))
        case ast.Name(id=name) if name in names:
            return names[name]
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return _value(operand, names) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _FUNCTIONS:
            return np.asarray(_FUNCTIONS[name](_value(argument, names)))
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            a, b = _value(left, names), _value(right, names)
            # Between matrices, *, / and ^ do not work element by element.
            by_element = {
                ast.Mult: 1 in (a.size, b.size),
                ast.Div: b.size == 1,
                ast.Pow: a.size == b.size == 1,
            }
            if by_element.get(type(operator), True):
                return np.asarray(_OPERATORS[type(operator)](a, b))
    raise ValueError(type(node).__name__)
