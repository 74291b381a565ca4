"""A formula's text to a function of arrays. It is parsed, and never run as code."""

import ast
import math
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.text import listed

#: By name, a number or an array of one for each sample.
Values = Mapping[str, Any]
_Term = Callable[[Values], Any]

FUNCTIONS: dict[str, np.ufunc] = {
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "tanh": np.tanh,
    "atan2": np.arctan2,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "abs": np.abs,
    "sign": np.sign,
    "hypot": np.hypot,
}
CONSTANTS = {"pi": math.pi}
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_MOST_CHARACTERS = 2000
_MOST_NESTED = 100


class UnknownFunction(InputError):
    def __init__(self, name: str) -> None:
        super().__init__(f"unknown function {name!r}")
        self.name = name


class Formula:
    """Raises `InputError` for a text that is none."""

    def __init__(self, text: str) -> None:
        self.text = " ".join(text.split())
        #: Of the values that it needs, like `i` or `p.up.x`, in the order written.
        self.names: list[str] = []
        self._term = self._read(_parsed(self.text), depth=0)

    def __call__(self, values: Values) -> Any:
        """NaN or infinite where it is undefined. The caller must silence numpy's warnings."""
        return self._term(values)

    def _read(self, node: ast.expr, depth: int) -> _Term:
        if depth > _MOST_NESTED:
            raise InputError(f"a formula may nest at most {_MOST_NESTED} operations")
        if isinstance(node, ast.Constant) and type(node.value) in (int, float):
            number = float(str(node.value))  # a huge integer then gives inf, and does not raise
            return lambda _: number
        if name := _dotted_name(node):
            return self._named(name)
        function, operands = self._operation(node)
        first, *others = (self._read(one, depth + 1) for one in operands)
        if not others:
            return lambda values: function(first(values))
        (second,) = others
        return lambda values: function(first(values), second(values))

    def _named(self, name: str) -> _Term:
        if name in CONSTANTS:
            return lambda _: CONSTANTS[name]
        if name in FUNCTIONS:
            raise InputError(f"{name} is a function, and needs brackets: {name}(...)")
        if name not in self.names:
            self.names.append(name)
        return lambda values: values[name]

    def _operation(self, node: ast.expr) -> tuple[np.ufunc, list[ast.expr]]:
        if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
            return _OPERATORS[type(node.op)], [node.left, node.right]
        if isinstance(node, ast.UnaryOp) and type(node.op) in _OPERATORS:
            return _OPERATORS[type(node.op)], [node.operand]
        if isinstance(node, ast.Call) and not node.keywords and (name := _dotted_name(node.func)):
            return _function(name, len(node.args)), node.args
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitXor):
            raise InputError(f"write a power with **, like {self.text.replace('^', '**')!r}")
        raise InputError(
            f"{ast.get_source_segment(self.text, node)!r} cannot stand in a formula, which has "
            f"numbers, inputs, + - * / **, brackets, pi and {', '.join(FUNCTIONS)}"
        )


def _parsed(text: str) -> ast.expr:
    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"a formula may have at most {_MOST_CHARACTERS} characters")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # To the parser the rest would be a comment, and go unnoticed.
            return ast.parse(text.replace("#", "?"), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"{text[:80]!r} is neither a number nor a formula{_hint(text)}") from None


def _hint(text: str) -> str:
    if text.count("(") != text.count(")"):
        return ": its brackets do not match. If it has a comma, put it in quotes"
    if foreign := sorted({one for one in text if not one.isascii()}):
        return f": write {listed(map(repr, foreign))} with plain characters"
    if re.search(r"(?<![\w.])[\d.]+(?![eE][-+]?\d)[A-Za-z_]|[\w)] +\w|\)\w", text):
        return ": a product needs its *, like 2*x"
    return ""


def _dotted_name(node: ast.expr) -> str:
    """Like `p.up.x`; empty if the node is something else."""
    parts = []
    while isinstance(node, ast.Attribute):
        parts.append(node.attr)
        node = node.value
    return ".".join([node.id, *reversed(parts)]) if isinstance(node, ast.Name) else ""


def _function(name: str, arguments: int) -> np.ufunc:
    if name not in FUNCTIONS:
        raise UnknownFunction(name)
    function = FUNCTIONS[name]
    if arguments != function.nin:
        wanted = "one argument" if function.nin == 1 else "two arguments"
        raise InputError(f"{name} takes {wanted}, not {arguments}")
    return function
