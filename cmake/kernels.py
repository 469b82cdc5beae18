"""Gathers the functions that are marked `@compiled` into one Cython module: python cmake/kernels.py OUTPUT.c"""

import ast
import importlib
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import Cython
from Cython.Compiler.Main import compile as cythonize

ROOT = Path(__file__).resolve().parents[1]


class Array(NamedTuple):
    """`needs` is as `view_of` takes it, in arrays.pxi."""

    item: str
    axes: int
    needs: int


ARRAYS = {
    name: Array(item, axes, needs)
    for item, needs, names in (
        ("double", 2, "Vector Matrix Stack"),
        ("double", 1, "Column Table Tables"),
        ("double", 0, "AnyVector AnyMatrix AnyStack"),
        ("int64_t", 1, "Indices IndexMatrix"),
        ("uint8_t", 1, "Marks MarkMatrix"),
    )
    for axes, name in enumerate(names.split(), 1)
}
KINDS = {"double": "cnp.NPY_DOUBLE", "int64_t": "cnp.NPY_INT64", "uint8_t": "cnp.NPY_BOOL"}
SCALARS = {"float": "double", "int": "int64_t", "bool": "bint"}
MATH = ("atan2", "cos", "exp", "floor", "hypot", "log", "pow", "remainder", "sin", "sqrt")
NUMBERS = ["int64_t", "double", "object"]
HEAD = f"""\
# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, cpow=True, auto_pickle=False
# cython: binding=False
from libc.math cimport {", ".join(f"{name} as c_{name}" for name in MATH)}
import numpy as np
"""


class Constants(ast.NodeTransformer):
    """Puts numbers in place of constants, and C's functions in place of those of `math`."""

    def __init__(self, module: ModuleType, tuned: set[str]) -> None:
        self._known, self._tuned = vars(module), tuned
        self.declared: dict[str, str] = {}

    def visit_Name(self, node: ast.Name) -> ast.expr:
        value = self._known.get(node.id)
        return ast.Constant(value) if node.id.isupper() and isinstance(value, int | float) else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if ast.unparse(node.value) == "tuning":
            # Read as the module is loaded, so that a benchmark can vary it.
            self._tuned.add(node.attr)
            return ast.Name(f"c_{node.attr}")
        if ast.unparse(node.value) != "math":
            return self.generic_visit(node)
        value = getattr(math, node.attr)
        return ast.Constant(value) if isinstance(value, float) else ast.Name(f"c_{node.attr}")

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.op, ast.Div):
            # C would round the quotient of two integers.
            node.left = ast.BinOp(ast.Constant(1.0), ast.Mult(), node.left)
        return node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        self.declared[ast.unparse(node.target)] = declared_type(node.annotation)
        return self.visit(ast.copy_location(ast.Assign([node.target], node.value), node))


class Views(ast.NodeTransformer):
    """Reaches into the arrays of one function by their addresses. `signatures` has every kernel's argument types."""

    def __init__(self, types: dict[str, str], signatures: dict[str, list[str]]) -> None:
        self._arrays = {name: ARRAYS[kind] for name, kind in types.items() if kind in ARRAYS}
        self._signatures = signatures

    def visit_Assign(self, node: ast.Assign) -> ast.AST | list[ast.stmt]:
        if (name := ast.unparse(node.targets[0])) not in self._arrays:
            return self.generic_visit(node)
        array, value = self._arrays[name], node.value
        if self._is_view(value):
            return ast.parse(f"{name} = {self._view(value, array)}").body
        return ast.parse(f"{name}_array = {self._text(value)}; {name} = {view_of(f'{name}_array', array)}").body

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return expression(f"array_of({node.id})") if node.id in self._arrays else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        return node if node.attr == "shape" and self._is_view(node.value) else self.generic_visit(node)

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        if not self._is_view(node):
            return self.generic_visit(node)
        array, indices = self._arrays[name := ast.unparse(node.value)], indices_of(node)
        if len(indices) < array.axes or any(isinstance(each, ast.Slice) for each in indices):
            return self.generic_visit(node)
        steps = [f"({self._text(each)})" for each in indices]
        last = steps.pop() if array.needs == 2 else 0
        offsets = "".join(f" + {step} * {name}.strides[{axis}]" for axis, step in enumerate(steps))
        return expression(f"{array.item}_at({name}.data{offsets})[{last}]")

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if (name := ast.unparse(node.func)) in self._signatures:
            given = zip(node.args, self._signatures[name], strict=True)
            texts = [self._view(each, ARRAYS[kind]) if kind in ARRAYS else self._text(each) for each, kind in given]
            return expression(f"k_{name}({', '.join(texts)})")
        if name not in ("np.empty", "np.zeros"):
            return self.generic_visit(node)
        sizes = list(map(self._text, node.args[0].elts if isinstance(node.args[0], ast.Tuple) else node.args[:1]))
        item = {"np.int64": "int64_t", "bool": "uint8_t"}[ast.unparse(node.keywords[0].value)] if node.keywords else ""
        shape = ", ".join([*sizes, "1", "1"][:3])
        return expression(f"new_array({name == 'np.zeros'}, {KINDS[item or 'double']}, {len(sizes)}, {shape})")

    def _text(self, node: ast.expr) -> str:
        return ast.unparse(self.visit(node))

    def _is_view(self, node: ast.expr) -> bool:
        return ast.unparse(node.value if isinstance(node, ast.Subscript) else node) in self._arrays

    def _view(self, node: ast.expr, wanted: Array) -> str:
        """Of an array, or a part of one, that is given as one of the type `wanted`."""
        if not self._is_view(node):
            if not isinstance(node, ast.Name | ast.Attribute):
                raise TypeError(f"{ast.unparse(node)} would not live long enough; give it a name")
            return view_of(ast.unparse(node), wanted)
        is_part = isinstance(node, ast.Subscript)
        item, axes, needs = self._arrays[text := ast.unparse(node.value if is_part else node)]
        axis = 0
        for index in indices_of(node) if is_part else ():
            if isinstance(index, ast.Slice) and not index.step:
                start, stop = (self._text(end) if end else own for end, own in ((index.lower, 0), (index.upper, -1)))
                text, axis = f"part_of({text}, {axis}, {start}, {stop})", axis + 1
            elif axis or isinstance(index, ast.Slice):
                raise TypeError(f"in {ast.unparse(node)}, only the first axes may be indexed, and no slice has a step")
            else:
                text, axes = f"row_of({text}, {self._text(index)})", axes - 1
        if (item, axes) != wanted[:2] or needs < wanted.needs:
            raise TypeError(f"{ast.unparse(node)} is not known to be {wanted}")
        return text


def expression(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


def indices_of(node: ast.Subscript) -> list[ast.expr]:
    return node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]


def view_of(text: str, array: Array) -> str:
    return f"view_of({text}, {KINDS[array.item]}, {array.axes}, {array.needs})"


def declared_type(annotation: ast.expr | None) -> str:
    """A key of `ARRAYS`, or a type of C."""
    name = ast.unparse(annotation) if annotation else ""
    return name if name in ARRAYS else SCALARS.get(name, "object")


def type_of(node: ast.expr, types: dict[str, str]) -> str:
    """One of `NUMBERS`. `types` has the variables', and what each function returns."""
    parts: list[ast.expr] = []
    match node:
        case ast.Constant(int()) | ast.Compare() | ast.Subscript(ast.Attribute(attr="shape")):
            return "int64_t"
        case ast.Constant(float()) | ast.BinOp(op=ast.Div()):
            return "double"
        case ast.Call(ast.Name("min" | "max" | "abs"), parts) | ast.BoolOp(values=parts):
            pass
        case ast.Name(name) | ast.Subscript(ast.Name(name)) | ast.Call(ast.Name(name)):
            known = "double" if name.startswith("c_") else types.get(name, "int64_t")
            known = ARRAYS[known].item if known in ARRAYS else known
            return "double" if "double" in known else "object" if known == "object" else "int64_t"
        case ast.BinOp(first, _, second) | ast.IfExp(_, first, second):
            parts = [first, second]
        case ast.UnaryOp(_, first):
            parts = [first]
    return max((type_of(part, types) for part in parts), key=NUMBERS.index, default="object")


def assignments(target: ast.expr, value: ast.expr) -> Iterator[tuple[str, ast.expr]]:
    match target, value:
        case ast.Name(name), _:
            yield name, value
        case ast.Tuple(), ast.IfExp(_, first, second):
            yield from (*assignments(target, first), *assignments(target, second))
        case ast.Tuple(targets), ast.Tuple(values):
            for pair in zip(targets, values, strict=True):
                yield from assignments(*pair)
        case ast.Tuple(targets), _:
            yield from ((ast.unparse(each), ast.List([])) for each in targets)


def local_types(body: list[ast.stmt], known: dict[str, str]) -> dict[str, str]:
    """Each variable gets the widest type that it is given. Cython's own inference gives up on most."""
    given = []
    for node in (node for statement in body for node in ast.walk(statement)):
        if isinstance(node, ast.Assign | ast.AugAssign | ast.For):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            value = node.iter if isinstance(node, ast.For) else node.value
            given += [each for target in targets for each in assignments(target, value) if each[0] not in known]
    types = dict.fromkeys((name for name, _ in given), NUMBERS[0])
    for _ in range(len(types)):
        for name, value in given:
            types[name] = max(types[name], type_of(value, known | types), key=NUMBERS.index)
    return types


def translated(
    function: ast.FunctionDef, constants: Constants, signatures: dict[str, list[str]], returns: dict[str, str]
) -> str:
    """A function of C for the other kernels to call, and unless it is private, one for Python that calls that."""
    name, result = function.name, returns[function.name]
    arguments = dict(zip((each.arg for each in function.args.args), signatures[name], strict=True))
    body = [constants.visit(each) for each in function.body[bool(ast.get_docstring(function)) :]]
    types = constants.declared | local_types(body, returns | arguments | constants.declared)
    module = Views(arguments | types, signatures).visit(ast.Module(body, []))
    lines = [f"cdef {'View' if kind in ARRAYS else kind} {local}" for local, kind in types.items()]
    signature = ", ".join(f"{'View' if kind in ARRAYS else kind} {each}" for each, kind in arguments.items())
    head = f"cdef inline {result} k_{name}({signature}){'' if result == 'object' else ' except? -1'}:"
    text = "\n    ".join([head, *lines, *ast.unparse(ast.fix_missing_locations(module)).splitlines()])
    if name.startswith("_"):
        return text
    given = ", ".join(view_of(each, ARRAYS[kind]) if kind in ARRAYS else each for each, kind in arguments.items())
    return f"{text}\n\ndef {name}({', '.join(arguments)}):\n    return k_{name}({given})"


def cython_source() -> str:
    # The checkout, and not whatever is installed or was built before.
    sys.path.insert(0, str(ROOT))
    sys.modules["srwo_ros._kernels"] = ModuleType("none")
    from srwo_ros.core.compiled import PACKAGE, checksum

    functions, sources = [], {}
    for path in sorted(path for path in PACKAGE.rglob("*.py") if "\n@compiled\n" in path.read_text(encoding="utf-8")):
        module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
        names = [path.relative_to(PACKAGE).as_posix()]
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.FunctionDef) and "compiled" in map(ast.unparse, node.decorator_list):
                functions.append((node, module))
            elif (
                isinstance(node, ast.ImportFrom)
                and any(each.name.isupper() for each in node.names)
                and "." in node.module
            ):
                names.append(f"{node.module.partition('.')[2].replace('.', '/')}.py")
        sources |= {name: checksum(name) for name in names}
    returns = {function.name: declared_type(function.returns) for function, _ in functions}
    signatures = {own.name: [declared_type(each.annotation) for each in own.args.args] for own, _ in functions}
    tuned = set[str]()
    texts = [translated(function, Constants(module, tuned), signatures, returns) for function, module in functions]
    variables = [f"c_{name}" for name in sorted(tuned)]
    tune = [f"global {', '.join(variables)}", *(f"{each} = tuning.{each[2:]}" for each in variables)]
    # Cython 0.29 has no such word, and needs none.
    arrays = (ROOT / "cmake/arrays.pxi").read_text().replace(" NOEXCEPT", " noexcept" * (Cython.__version__ >= "3"))
    head = [HEAD, arrays, f"cdef double {', '.join(variables)}", "\n    ".join(["def tune(tuning):", *tune])]
    return "\n\n".join([*head, *texts, f"SOURCES = {sources}\n"])


if __name__ == "__main__":
    output = Path(sys.argv[1])
    (source := output.with_name("_kernels.pyx")).write_text(cython_source(), encoding="utf-8")
    sys.exit(bool(cythonize(str(source), output_file=str(output)).num_errors))
