"""Gathers the functions that are marked `@compiled` into one Cython module: python cmake/kernels.py OUTPUT.c"""

import ast
import importlib
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

ROOT = Path(__file__).resolve().parents[1]
C_TYPES = {
    "Vector": "double[::1]",
    "Matrix": "double[:, ::1]",
    "Stack": "double[:, :, ::1]",
    "AnyVector": "const double[:]",
    "AnyMatrix": "const double[:, :]",
    "AnyStack": "const double[:, :, :]",
    "Indices": "int64_t[:]",
    "IndexMatrix": "int64_t[:, :]",
    "Marks": "uint8_t[:]",
    "MarkMatrix": "uint8_t[:, :]",
    "Table": "double[:, :]",
    "Tables": "double[:, :, :]",
    "float": "double",
    "int": "int64_t",
    "bool": "bint",
}
MATH = ("atan2", "cos", "exp", "hypot", "log", "pow", "remainder", "sin", "sqrt")
NUMBERS = ["int64_t", "double", "object"]
HEAD = f"""\
# cython: language_level=3, boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True, cpow=True
# cython: auto_pickle=False
from libc.math cimport {", ".join(f"{name} as c_{name}" for name in MATH)}
from libc.stdint cimport int64_t, uint8_t
import numpy as np
cdef object tuning = None

cdef inline double _tuned(str name) except? -1:
    global tuning
    if tuning is None:
        import srwo_ros.core.tuning as module
        tuning = module
    return getattr(tuning, name)
"""


class Translation(ast.NodeTransformer):
    """Puts numbers in place of constants, and C's functions in place of those of `math`."""

    def __init__(self, module: ModuleType) -> None:
        self._known = vars(module)
        self.declared: dict[str, str] = {}

    def visit_Name(self, node: ast.Name) -> ast.expr:
        value = self._known.get(node.id)
        return ast.Constant(value) if node.id.isupper() and isinstance(value, int | float) else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if ast.unparse(node.value) == "tuning":
            # Read as it runs, so that a benchmark can vary it.
            return ast.Call(ast.Name("_tuned"), [ast.Constant(node.attr)], [])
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
        self.declared[ast.unparse(node.target)] = c_type(node.annotation)
        return self.visit(ast.copy_location(ast.Assign([node.target], node.value), node))


def c_type(annotation: ast.expr | None) -> str:
    return C_TYPES.get(ast.unparse(annotation), "object") if annotation else "object"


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


def translated(function: ast.FunctionDef, module: ModuleType, returns: dict[str, str]) -> str:
    translation, arguments = Translation(module), {each.arg: c_type(each.annotation) for each in function.args.args}
    body = [translation.visit(each) for each in function.body[bool(ast.get_docstring(function)) :]]
    types = translation.declared | local_types(body, returns | arguments | translation.declared)
    lines = [f"cdef {kind} {name}" for name, kind in types.items()] + "\n".join(map(ast.unparse, body)).splitlines()
    kind = "cdef inline" if function.name.startswith("_") else "cpdef"
    signature = ", ".join(f"{kind} {name}" for name, kind in arguments.items())
    return "\n    ".join([f"{kind} {returns[function.name]} {function.name}({signature}):", *lines])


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
            elif isinstance(node, ast.ImportFrom) and any(each.name.isupper() for each in node.names):
                names.append(f"{node.module.partition('.')[2].replace('.', '/')}.py")
        sources |= {name: checksum(name) for name in names}
    returns = {"_tuned": "double"} | {function.name: c_type(function.returns) for function, _ in functions}
    return "\n\n".join([HEAD, *(translated(*each, returns) for each in functions), f"SOURCES = {sources}\n"])


if __name__ == "__main__":
    from Cython.Compiler.Main import compile as cythonize

    output = Path(sys.argv[1])
    (source := output.with_name("_kernels.pyx")).write_text(cython_source(), encoding="utf-8")
    sys.exit(bool(cythonize(str(source), output_file=str(output)).num_errors))
