import ast

import pytest

from support.files import ROOT

ROOMS = ["core", "wire", "messages", "config", "frames", "inputs", "outputs", "logs", "replay", "diagnosis"]
ROOMS += ["verdict", "report", "export", "tables", "sim", "whatif", "watch", "nodes", "cli"]


def imports(room):
    for path in (ROOT / "srwo_ros" / room).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module


@pytest.mark.parametrize("room", ROOMS)
def test_arrows_point_one_way(room):
    modules = [name.split(".") for name in imports(room)]
    assert {parts[1] for parts in modules if parts[0] == "srwo_ros"} <= {
        *ROOMS[: ROOMS.index(room) + 1],
        *["msg", "srv"] * (room == "nodes"),
    }
    assert any(parts[0] == "rclpy" for parts in modules) == (room == "nodes")


def test_every_room_is_listed_and_installed():
    found = {path.parent.name for path in ROOT.glob("srwo_ros/*/__init__.py")} - {"msg", "srv"}
    assert found == set(ROOMS)
    assert f"foreach(room {' '.join(sorted(ROOMS))})" in (ROOT / "CMakeLists.txt").read_text()


CORE_ORDER = ["algebra", "analysis", "models", "readings", "sources", "filter", "crowd", "estimators", "team", "time"]
CORE_ORDER += ["hindsight"]


@pytest.mark.parametrize("folder", CORE_ORDER)
def test_arrows_point_one_way_within_the_core(folder):
    used = {name.split(".")[2] for name in imports(f"core/{folder}") if name.startswith("srwo_ros.core.")}
    assert used
    assert not used & set(CORE_ORDER[CORE_ORDER.index(folder) + 1 :])


def test_the_core_needs_only_numpy():
    import sys

    assert {name.split(".")[0] for name in imports("core")} - sys.stdlib_module_names == {"numpy", "srwo_ros"}


@pytest.mark.parametrize("room", ROOMS)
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
