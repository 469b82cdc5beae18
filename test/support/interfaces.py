"""Other packages' interfaces, generated for real where this ROS lacks them."""

import ctypes
import importlib.util
import os
import subprocess
import sys
from pathlib import Path

from support.files import ROOT

# One that an earlier test built is importable here, but a new process still has to be told where it is.
_BUILT = {}


def provide(package, folder):
    """Makes the package importable here, and returns what another process needs to find it."""
    if package not in _BUILT:
        _BUILT[package] = {} if importlib.util.find_spec(package) else _build(package, folder / package)
    return _BUILT[package]


def _build(package, folder):
    prefix, path = folder / "prefix", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {"AMENT_PREFIX_PATH": sys.prefix, "CMAKE_PREFIX_PATH": sys.prefix} | os.environ | {"PATH": path}
    options = [
        f"-DCMAKE_INSTALL_PREFIX={prefix}",
        f"-DPython3_EXECUTABLE={sys.executable}",
        "-DCMAKE_INSTALL_RPATH=$ORIGIN",
    ]
    for arguments in (
        ["-S", ROOT / "test/fixtures" / package, "-B", folder, "-GNinja", "-DBUILD_TESTING=OFF", *options],
        ["--build", folder, "--target", "install"],
    ):
        subprocess.run(["cmake", *arguments], env=environment, check=True)
    for library in sorted(prefix.glob("lib/*.so")):
        ctypes.CDLL(str(library))
    packages = str(next(prefix.glob("**/*-packages")))
    sys.path.append(packages)
    added = {"PYTHONPATH": packages, "LD_LIBRARY_PATH": str(prefix / "lib")}
    return {name: os.pathsep.join(filter(None, [value, os.environ.get(name)])) for name, value in added.items()}
