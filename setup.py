"""Builds for pip. Where there is a ROS 2 to build against, CMakeLists.txt builds the messages and the kernels.

SRWO_ROS picks that ROS 2: `kilted` or `jazzy` wheels, the `sourced` installation, or `none`, for the offline tools.
"""

import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Distribution, Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

ROOT = Path(__file__).resolve().parent
CYTHONIZE = ROOT / "cmake/cythonize.py"
LIBRARIES = ["jinja2", "lz4", "matplotlib", "numpy", "pymap3d", "pyulog", "pyyaml", "rich"]
LIBRARIES += ["beautifulsoup4>=4.10", "bokeh>=3.9,<4", "rosbags>=0.11,<0.12"]
TEST_LIBRARIES = ["evo", "filterpy", "hypothesis", "pandas", "playwright", "pytest", "pytest-xdist", "scipy"]
TEST_LIBRARIES += ["setuptools>=77"]
WHEEL_PREFIXES = {"kilted": "ros-", "jazzy": "ros-jazzy-"}
RUN_WHEELS = ["rclpy[fastrtps]", "common-interfaces", "ament-index-python"]
# The wheels under-declare what a build needs.
BUILD_WHEELS = [
    "ament-cmake",
    "ament-cmake-include-directories",
    "ament-cmake-python",
    "ament-package",
    "rosidl-core-generators",
    "rosidl-default-generators",
    "rosidl-default-runtime",
    "std-msgs",
]
OWN_BUILD_WHEELS = {
    "kilted": ["ament-cmake-ros-core"],
    "jazzy": [
        "ament-cmake-gmock",
        "ament-cmake-gtest",
        "ament-cmake-pytest",
        "ament-cmake-ros",
        "fastrtps-cmake-module",
        "python-cmake-module",
    ],
}


def choose_ros() -> str:
    if chosen := os.environ.get("SRWO_ROS"):
        if chosen not in ("sourced", "none", *WHEEL_PREFIXES):
            sys.exit(f"SRWO_ROS must be kilted, jazzy, sourced or none; got {chosen!r}")
        return chosen
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    if any(prefix and Path(prefix, "share/rosidl_default_generators").is_dir() for prefix in prefixes):
        return "sourced"
    has_wheels = (sys.platform, platform.machine()) == ("linux", "x86_64") and sys.version_info < (3, 14)
    return "kilted" if has_wheels else "none"


ROS = choose_ros()


def wheels(names: list[str]) -> list[str]:
    if ROS not in WHEEL_PREFIXES:
        return []
    # Generated messages only work with the distribution that they were built against.
    versions = {"rclpy[fastrtps]": "==9.1.*"} if ROS == "kilted" else {}
    return [WHEEL_PREFIXES[ROS] + name + versions.get(name, "") for name in names]


def build_requirements() -> list[str]:
    tools = [] if ROS == "none" else ["catkin-pkg", "cmake<4", "empy<4", "lark", "ninja", "numpy"]
    return ["cython", *tools, *wheels(BUILD_WHEELS + OWN_BUILD_WHEELS.get(ROS, []))]


def data_files(base: Path, *patterns: str, under: str = "") -> list[tuple[str, list[str]]]:
    paths = [path for pattern in patterns for path in sorted(base.glob(pattern)) if path.is_file()]
    return [
        (Path(under, path.parent.relative_to(base)).as_posix(), [os.path.relpath(path, ROOT)])
        for path in paths
        if "__pycache__" not in path.parts
    ]


def ros_environment() -> dict[str, str]:
    if ROS == "sourced":
        # pip's build isolation replaces PYTHONPATH, and with it the installation's message generators.
        prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
        patterns = ("lib/python3*/*-packages", "local/lib/python3*/*-packages")
        own = [str(path) for prefix in prefixes for pattern in patterns for path in Path(prefix).glob(pattern)]
        return dict(os.environ, PYTHONPATH=os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), *own])))
    # Under build isolation the wheels are not in sys.prefix.
    found = (parent for entry in sys.path for parent in Path(entry).parents if (parent / "share/ament_cmake").is_dir())
    prefix = next(found)
    libraries = os.pathsep.join(filter(None, [str(prefix / "lib"), os.environ.get("LD_LIBRARY_PATH")]))
    return dict(os.environ, AMENT_PREFIX_PATH=str(prefix), CMAKE_PREFIX_PATH=str(prefix), LD_LIBRARY_PATH=libraries)


def declarations_for(declaration: Path) -> set[Path]:
    """This .pxd, and those of ours that it cimports, directly or not."""
    found, unread = set(), [declaration]
    while unread:
        if (path := unread.pop()) not in found:
            found.add(path)
            text = path.read_text(encoding="utf-8")
            for origin, name in re.findall(r"^from (srwo_ros[\w.]+) cimport (\w+)", text, re.MULTILINE):
                # It takes either a module from a package, or names from a module.
                place = ROOT / origin.replace(".", "/")
                unread.append((place / name if place.is_dir() else place).with_suffix(".pxd"))
    return found


def kernels() -> list[Extension]:
    """One for each module that has a .pxd beside it. cmake/kernels.cmake builds them with the same options."""
    extensions = []
    for declaration in sorted(ROOT.glob("srwo_ros/**/*.pxd")):
        name = ".".join(declaration.relative_to(ROOT).with_suffix("").parts)
        inputs = CYTHONIZE, declaration.with_suffix(".py"), *declarations_for(declaration)
        depends = sorted(path.relative_to(ROOT).as_posix() for path in inputs)
        # Given the .py as a source, setuptools would have Cython 0.29 compile it, without our directives.
        extensions.append(
            Extension(name, [], depends=depends, extra_compile_args=["-O3", "-g0", "-ffp-contract=off", "-w"])
        )
    return extensions


class BuildKernels(build_ext):
    def run(self) -> None:
        self.parallel = self.parallel or os.cpu_count()
        is_rebuild = self.inplace and not self.editable_mode
        if is_rebuild:
            # setuptools would compare with its own build folder, which neither pip nor CMake has filled.
            self.extensions = [each for each in self.extensions if self.force or self._is_stale(each)]
            self.force = True
        has_compiler = shutil.which(os.environ.get("CC", "cc").split()[0])
        for extension in self.extensions:
            # An install goes on without it, as plain Python. A developer's mistake is an error.
            extension.optional = not (is_rebuild and has_compiler)
        super().run()

    def build_extension(self, ext: Extension) -> None:
        source = Path(*ext.name.split(".")).with_suffix(".py")
        generated = Path(self.build_temp, source).with_suffix(".c")
        if subprocess.run([sys.executable, CYTHONIZE, source, generated]).returncode:
            raise CompileError(f"Cython could not compile {source}")
        ext.sources = [str(generated)]
        super().build_extension(ext)

    def _is_stale(self, ext: Extension) -> bool:
        built = Path(self.get_ext_fullpath(ext.name))
        edited = max(Path(each).stat().st_mtime for each in ext.depends)
        return not built.exists() or built.stat().st_mtime < edited


class BuildWithCMake(build_ext):
    def run(self) -> None:
        if not shutil.which(os.environ.get("CXX", "c++").split()[0]):
            sys.exit("The ROS messages need a C++ compiler: install g++, or set SRWO_ROS=none for the offline tools.")
        work = Path(self.build_temp).resolve()
        # CMake's cache names the last isolated build environment, which is gone.
        shutil.rmtree(work, ignore_errors=True)
        staged = work / "prefix"
        options = {
            "CMAKE_INSTALL_PREFIX": staged,
            "CMAKE_BUILD_TYPE": "Release",
            "CMAKE_INSTALL_RPATH": "$ORIGIN;$ORIGIN/../../..",
            "BUILD_TESTING": "OFF",
            "SRWO_UNITY": "ON" if ROS == "kilted" else "OFF",
            "Python3_EXECUTABLE": sys.executable,
            "PYTHON_EXECUTABLE": sys.executable,
        }
        configure = ["-S", str(ROOT), "-B", str(work), "-GNinja", *(f"-D{name}={to}" for name, to in options.items())]
        for arguments in (configure, ["--build", str(work), "--target", "install"]):
            subprocess.run(["cmake", *arguments], check=True, env=ros_environment())

        generated = next(staged.glob("**/*-packages/srwo_ros"))
        package = (ROOT if self.editable_mode else Path(self.build_lib)) / "srwo_ros"
        for name in ("msg", "srv"):
            ignored = shutil.ignore_patterns("*.c", "__pycache__")
            shutil.copytree(generated / name, package / name, ignore=ignored, dirs_exist_ok=True)
        for library in generated.rglob("*.so"):
            target = package / library.relative_to(generated)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(library, target)
        self.distribution.data_files[:] = data_files(staged, "lib/*.so", "lib/srwo_ros/*", "share/**/*", "include/**/*")

    def get_outputs(self) -> list[str]:
        return []

    def get_output_mapping(self) -> dict[str, str]:
        return {}


class WithEditableData(Distribution):
    # An editable install asks for `has_data`, and leaves out the libraries and executables without it.
    has_data = Distribution.has_data_files


setup(
    distclass=WithEditableData,
    setup_requires=build_requirements(),
    install_requires=LIBRARIES + wheels(RUN_WHEELS),
    extras_require={
        # The tests build a tf2_msgs of their own, since it has no wheel.
        "test": [*TEST_LIBRARIES, *build_requirements()],
        "lint": ["mypy", "ruff", "types-PyYAML"],
    },
    data_files=data_files(ROOT, "config/**/*", "msg/*", under="share/srwo_ros"),
    ext_modules=kernels() if ROS == "none" else [Extension("srwo_ros.built_by_cmake", [])],
    cmdclass={"build_ext": BuildKernels if ROS == "none" else BuildWithCMake},
)
