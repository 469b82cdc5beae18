import ast

import pytest

from support.files import ROOT

MAY_IMPORT = {
    "core": set(),
    "config": {"core"},
    "sim": {"core", "config"},
    "messages": {"core", "config"},
    "logs": {"core", "config", "sim", "messages"},
    "report": {"core", "config", "messages", "logs"},
    "nodes": {"core", "config", "sim", "messages", "logs", "msg", "srv"},
    "cli": {"core", "config", "sim", "messages", "logs", "report", "nodes"},
}


def imports(room):
    for path in (ROOT / "srwo_ros" / room).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module


@pytest.mark.parametrize("room", MAY_IMPORT)
def test_arrows_point_one_way(room):
    modules = [name.split(".") for name in imports(room)]
    assert {parts[1] for parts in modules if parts[0] == "srwo_ros"} <= MAY_IMPORT[room] | {room}
    assert any(parts[0] == "rclpy" for parts in modules) == (room == "nodes")


CORE_ORDER = ["algebra", "analysis", "models", "readings", "sources", "bank", "crowd", "estimators", "time"]


@pytest.mark.parametrize("folder", CORE_ORDER)
def test_arrows_point_one_way_within_the_core(folder):
    used = {name.split(".")[2] for name in imports(f"core/{folder}") if name.startswith("srwo_ros.core.")}
    assert used
    assert not used & set(CORE_ORDER[CORE_ORDER.index(folder) + 1 :])


def test_the_core_needs_only_numpy():
    import sys

    assert {name.split(".")[0] for name in imports("core")} - sys.stdlib_module_names == {"numpy", "srwo_ros"}


@pytest.mark.parametrize("room", MAY_IMPORT)
def test_no_module_uses_another_s_private_names(room):
    for path in (ROOT / "srwo_ros" / room).rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        own |= {node.attr for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)}
        used = {alias.name for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names}
        used |= {
            node.attr
            for node in nodes
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "super()")
        }
        private = {name for name in used if name.startswith("_") and not name.endswith("__")}
        # A named tuple's methods, and the only way that rclpy offers to see undeclared parameters.
        assert private - own <= {"_replace", "_asdict", "_fields", "_parameter_overrides"}, path
