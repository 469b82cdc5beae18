"""The compiled modules are up to date, and give what their Python does."""

import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from srwo_ros.core.compiled import slowness
from support import ground
from support.files import ROOT, write

DECLARATIONS = sorted(ROOT.glob("srwo_ros/**/*.pxd"))
REBUILD = "run `make install`"


@pytest.fixture(scope="module")
def uncompiled(tmp_path_factory):
    """A folder with the package as it is without a compiler."""
    folder = tmp_path_factory.mktemp("uncompiled")
    for name in ("srwo_ros", "config", "msg"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__", "*.so"))
    return folder


@pytest.fixture
def assert_same_uncompiled(srwo, uncompiled, tmp_path):
    """Replays a log with the compiled modules and without, and compares the estimates."""

    def compare(log, config):
        assert slowness() == ""
        command = ["replay", log, "--config", config, "--output"]
        assert srwo(*command, tmp_path / "compiled").status == 0
        script = "import sys; from srwo_ros.cli.main import main; sys.exit(main())"
        plain = subprocess.run(
            [sys.executable, "-c", script, *command, tmp_path / "plain"], cwd=uncompiled, capture_output=True, text=True
        )
        assert plain.returncode == 0, plain.stderr
        assert "lacks compiled kernels" in plain.stderr

        # A team's file has a column of names, which are read as NaN.
        ours = np.genfromtxt(tmp_path / "compiled/estimates.csv", skip_header=1, delimiter=",")
        theirs = np.genfromtxt(tmp_path / "plain/estimates.csv", skip_header=1, delimiter=",")
        assert np.isfinite(ours).sum() > 100
        assert ours == pytest.approx(theirs, rel=1e-5, abs=1e-6, nan_ok=True)

    return compare


@pytest.mark.parametrize("declaration", DECLARATIONS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_no_extension_is_older_than_its_source(declaration):
    name = ".".join(declaration.relative_to(ROOT).with_suffix("").parts)
    loaded = Path(import_module(name).__file__)
    assert loaded.suffix != ".py", f"{name} is not compiled; {REBUILD}"
    for source in (declaration, declaration.with_suffix(".py")):
        assert source.stat().st_mtime <= loaded.stat().st_mtime, f"the edit to {source} has no effect yet; {REBUILD}"


def test_no_extension_is_left_of_a_module_that_is_no_longer_compiled():
    extensions = ROOT.glob("srwo_ros/*/**/*.so")
    left = [path for path in extensions if path.with_name(path.name.partition(".")[0] + ".pxd") not in DECLARATIONS]
    assert left == [], "delete these, since Python would import them in place of the source"


@pytest.mark.parametrize(("scenario", "seconds"), [("turncoat", 10), ("fleet", 4)], ids=["crowd", "team"])
def test_plain_python_gives_the_same_for_a_scenario(scenario, seconds, srwo, assert_same_uncompiled, tmp_path):
    case = tmp_path / "case"
    assert srwo("simulate", scenario, "--duration", seconds, "--output", case).status == 0
    assert_same_uncompiled(case / "measurements.csv", case / "config.yaml")


@pytest.mark.parametrize("estimator", ["adaptive", "paper"])
def test_plain_python_gives_the_same_for_a_robot(estimator, assert_same_uncompiled, tmp_path):
    sources = "odom:vx,vy,yaw_rate imu:yaw,yaw_rate fix:x,y"
    bag = ground.Drive(seconds=3).write(tmp_path, ground.topics_of(sources))
    config = write(tmp_path / "config.yaml", f"estimator: {estimator}\n{ground.configuration(sources)}")
    assert_same_uncompiled(bag, config)
