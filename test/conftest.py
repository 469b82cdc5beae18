import gc
import os
import signal
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"

import pytest
from hypothesis import HealthCheck, settings

import srwo_ros

# From the repository's root, the checkout hides the installed package, with its messages and its compiled modules.
_installed = [str(path) for entry in sys.path if (path := Path(entry, "srwo_ros")).joinpath("msg").is_dir()]
if any(Path(srwo_ros.__path__[0]).rglob("*.so")):
    srwo_ros.__path__.extend(_installed)
else:
    srwo_ros.__path__[:0] = _installed

# A shell starts a background job with Ctrl-C ignored, and the programs that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_finish():
    # Else each full collection walks through all that the tests have imported.
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture
def ros(tmp_path, monkeypatch):
    """A DDS domain of this test's own, with a node in it."""
    from srwo_ros.nodes.available import RosError, require_ros

    try:
        require_ros()
    except RosError as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(error))
    from support.ros import Domain

    with Domain(tmp_path, monkeypatch) as domain:
        yield domain


@pytest.fixture
def data():
    """The folder of recorded cases, which is not part of the repository."""
    folder = Path(os.environ.get("SRWO_DATA", Path(__file__).parents[2] / "shared/data"))
    if not folder.is_dir():
        pytest.skip(f"{folder} is absent; set SRWO_DATA")
    return folder


@pytest.fixture
def srwo(capsys):
    """Runs the command in this process, and gives its status and what it printed."""
    from srwo_ros.cli.main import main
    from support.files import Outcome

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run
