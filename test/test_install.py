"""No install that we document or advise replaces the numpy that a robot's system depends on."""

import re
import shlex
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

from srwo_ros.config.packages import REQUIREMENTS
from srwo_ros.report import page
from support.files import ROOT, replay, write
from support.ground import Drive, configuration


def test_rosdep_installs_nothing_with_pip():
    """It would run `pip install -U` as root, with no say over versions."""
    keys = [each.text for each in ElementTree.parse(ROOT / "package.xml").getroot() if each.tag.endswith("depend")]
    assert "python3-numpy" in keys
    assert [key for key in keys if key.endswith("-pip")] == []


@pytest.mark.parametrize("requirement", sorted(set(REQUIREMENTS.values())))
def test_the_manual_installs_the_versions_that_we_need_and_holds_numpy(requirement):
    (command,) = re.findall(r"```\w*\n(PIP_.*?)```", (ROOT / "docs/install.md").read_text(encoding="utf-8"), re.DOTALL)
    assert requirement in shlex.split(command)
    assert "numpy==" in command
    assert f'"{requirement}"' in (ROOT / "setup.py").read_text(encoding="utf-8")


def assert_advises(said, requirement):
    words = shlex.split(said.partition("PIP_BREAK_SYSTEM_PACKAGES=1")[2].splitlines()[0])
    assert words == [sys.executable, "-m", "pip", "install", requirement, f"numpy=={np.__version__}"]


def test_the_advice_for_a_report_without_bokeh_holds_numpy(srwo, tmp_path, monkeypatch):
    def without_bokeh(*_):
        raise ModuleNotFoundError("No module named 'bokeh'", name="bokeh")

    monkeypatch.setattr(page, "Drawing", without_bokeh)
    outcome = replay(srwo, tmp_path, Drive(seconds=2).write(tmp_path, ["odom"]), configuration("odom:vx"), "--report")
    assert outcome.status == 0
    assert_advises(outcome.err, "bokeh>=3.9,<4")


def test_the_advice_for_a_ulog_without_pyulog_holds_numpy(srwo, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyulog", None)
    outcome = srwo("replay", write(tmp_path / "flight.ulg", b"ULog\x01\x125\x01"), "--output", tmp_path / "out")
    assert outcome.status == 2
    assert_advises(outcome.err, "pyulog")
