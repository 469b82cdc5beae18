"""The tutorials, followed as a reader would: their files are saved, their commands run, and their output compared.

A `yaml` block is saved under the name in its first line, an `sh` block is run, and a `text` block is what the last
command prints. A `bash` block needs what the tests lack, such as a robot.
"""

import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from srwo_ros.config.load import load_config
from support.files import ROOT, summary
from support.pages import LIVE, TUTORIALS, fenced, missing, words_of
from support.watching import address_of, post, sources_at

PLAYING_SPEED = 4


class Reader:
    """Follows one page, in a folder that stands for the repository's root. `running` has the live commands, by name."""

    def __init__(self, page, folder, srwo, ros=None):
        self.text = (ROOT / "docs/tutorials" / page).read_text()
        self._steps = re.split(r"^## ", self.text, flags=re.MULTILINE)[1:]
        self._srwo, self._ros, self.running = srwo, ros, {}
        self._last, self._printed, self._status = None, "", 0
        (folder / "examples").symlink_to(ROOT / "examples")

    def follow(self, through="Where to go next", meanwhile=None):
        """Take the next steps, ending with the one that has `through` in its heading.

        `meanwhile` is called again and again while a live command is awaited.
        """
        heading = ""
        while through not in heading:
            heading, _, body = self._steps.pop(0).partition("\n")
            for language, block in fenced(body):
                if language == "yaml":
                    Path(block.splitlines()[0].removeprefix("# ")).write_text(block)
                elif language == "sh":
                    for words in words_of(block):
                        self._run(words)
                elif language == "text":
                    self._expect(block, meanwhile)
            assert self._status == 0, self._printed

    def _run(self, words):
        assert self._status == 0, self._printed
        program, *arguments = words
        self._last = None
        if program != "srwo":
            command = [sys.executable if program == "python" else program, *arguments]
            self._printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        elif arguments[0] in LIVE:
            faster = ["--rate", PLAYING_SPEED] if arguments[0] == "play" else []
            self._last = self.running[arguments[0]] = self._ros.start(*arguments, *faster)
        else:
            outcome = self._srwo(*arguments)
            self._printed, self._status = outcome.err + outcome.out, outcome.status

    def _expect(self, shown, meanwhile):
        if child := self._last:
            self._ros.until(lambda: child.poll() is not None or not missing(shown, self._ros.log(child)), meanwhile)
            self._printed = self._ros.log(child)
        assert not missing(shown, self._printed), self._printed
        if "failed:" in shown:
            assert self._status == 1
            self._status = 0


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_tutorial_is_followed_here():
    assert all(f'Reader("{page.name}"' in Path(__file__).read_text() for page in TUTORIALS)


def test_output_is_compared_by_its_words_and_roughly_by_its_figures():
    printed = "gnss was biased from 50 to 59.8 s\nrmse 0.0835, nees 0.1"
    assert missing("gnss was biased\nfrom 50 to 60 s\n...\nrmse 0.08 ...", printed) == []
    assert missing("gyro was biased ... rmse 0.04", printed) == ["gyro was biased", "rmse 0.04"]


def test_your_first_bag(tmp_path, srwo):
    reader = Reader("first_bag.md", tmp_path, srwo)
    reader.follow("Read the report")
    report, sources = Path("results/drive/report.html").read_text(), summary(Path("results/drive"))["sources"]
    for section in re.findall(r"^\| \*\*(.*?)\*\*", reader.text, re.MULTILINE):
        assert section in report
    assert sources["wheels"]["scale"]["vx"] == pytest.approx(1.047, abs=0.005)
    assert sources["gyro"]["offset"]["yaw_rate"] / 57.3 == pytest.approx(0.0096, abs=0.0005)

    reader.follow("Edit the configuration")
    chosen, edited = load_config(Path("results/drive/config.yaml")), load_config(Path("results/robot.yaml"))
    mounted = replace(chosen.sources["gnss"], mount=edited.sources["gnss"].mount)
    assert edited == replace(chosen, sources=chosen.sources | {"gnss": mounted})
    reader.follow()


def test_replacing_robot_localization_under_nav2(tmp_path, srwo, ros):
    from nav_msgs.msg import Odometry

    from support.ros import latest

    reader, in_view = Reader("nav2.md", tmp_path, srwo, ros), {}
    odometry, (_, weights) = ros.listen(Odometry, "/odometry/filtered"), ros.outputs()

    def look():
        if "play" in reader.running:
            in_view.update(sources_at(address_of(ros, reader.running["watch"])))
            ros.spin(0.5)

    reader.follow(meanwhile=look)
    statuses = [source for message in weights for source in latest([message]).values()]
    assert {(each.source_id, each.reason) for each in statuses if each.status == "distrusted"} == {("imu0", "stuck")}
    assert {name: each["status"] for name, each in in_view.items()} == {"odom0": "trusted", "imu0": "trusted"}
    assert (odometry[-1].header.frame_id, odometry[-1].child_frame_id) == ("odom", "base_link")
    assert ros.finish(reader.running["observer"], interrupt=True) == 0


def test_your_own_multi_robot_demo(tmp_path, srwo, ros):
    reader = Reader("multi_robot_demo.md", tmp_path, srwo, ros)
    reader.follow("Break, mend and add a source")
    url = address_of(ros, reader.running["demo"])

    def await_status(source, status):
        ros.until(lambda: sources_at(url).get(source, {}).get("status") == status)

    def click(action, source, **more):
        """What the page's button sends. test_watch.py has a browser press those."""
        node = ros.until(lambda: sources_at(url)[source].get("played"))["node"]
        assert post(url, "/act", action=action, node=node, source=source, **more)["is_done"]

    await_status("robot2", "trusted")
    click("fault", "robot2", fault="bias", size=25)
    await_status("robot2", "distrusted")
    click("fault", "robot2", fault="none")
    await_status("robot2", "trusted")
    click("add", "robot1")
    await_status("robot1_2", "trusted")
    assert post(url, "/act", action="end")["is_done"]
    assert ros.finish(reader.running["demo"]) == 0
    reader.follow()
