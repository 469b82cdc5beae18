"""A result takes the place of an earlier one of ours, and of nothing else, however its run goes."""

import os
import shutil
import subprocess
import sys
import time
from itertools import count
from pathlib import Path

import pytest

from srwo_ros.logs.log import LogError
from srwo_ros.logs.manifest import MANIFEST
from srwo_ros.logs.staging import Plan, staged
from support.files import PLANE, write

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="this needs fork")
pytestmark = pytest.mark.filterwarnings("ignore:.*fork")


def produce(folder, files, meanwhile=lambda: None, outdates=()):
    """Write a result of these files, by name. Returns the warnings."""
    warnings = []
    with staged(folder, Plan(list(files), outdates), warnings.append) as stage:
        for name, text in files.items():
            (stage.scratch / name).parent.mkdir(exist_ok=True)
            write(stage.scratch / name, text)
        meanwhile()
    return warnings


def texts_in(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {str(path.relative_to(folder)): path.read_text() for path in files}


def exit_status_of_fork(work):
    if not (child := os.fork()):
        try:
            work()
        finally:
            os._exit(0)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def test_sigterm_clears_the_unfinished_results_away(tmp_path):
    log = write(tmp_path / "a.csv", "stamp,source_id,y0,y1\n" + "".join(f"{50 * n + 1},a,1,2\n" for n in range(9999)))
    command = ["replay", log, "--config", write(tmp_path / "a.yaml", PLANE), "--output", tmp_path / "out"]
    with subprocess.Popen([sys.executable, "-m", "srwo_ros.cli.main", *command]) as child:
        while child.poll() is None and not list(tmp_path.glob("out/.unfinished-*/*/*")):
            time.sleep(0.02)
        child.terminate()
    assert (child.returncode, (tmp_path / "out").exists()) == (143, False)


@needs_fork
def test_only_a_killed_run_s_scratch_folder_is_cleared_away(tmp_path):
    with staged(tmp_path, Plan([]), pytest.fail) as running:
        assert exit_status_of_fork(lambda: produce(tmp_path, {"a.csv": "half"}, lambda: os._exit(1))) == 1
        (killed,) = set(tmp_path.iterdir()) - {running.scratch.parent}
        rescued = shutil.copytree(killed, tmp_path / ".unfinished-rescued")
        produce(tmp_path, {"a.csv": "whole"})
        assert (killed.exists(), running.scratch.exists(), rescued.exists()) == (False, True, True)


@needs_fork
def test_a_run_that_is_killed_between_any_two_renamings_does_not_block_the_next(tmp_path):
    def die_at(moment):
        calls, replace = count(), Path.replace
        Path.replace = lambda *paths: os._exit(1) if next(calls) == moment else replace(*paths)
        produce(tmp_path, {"a.csv": "killed", "b.csv": "killed"})

    for moment in count():
        assert produce(tmp_path, {"a.csv": "whole", "b.csv": "whole"}) == []
        assert texts_in(tmp_path) == {"a.csv": "whole", "b.csv": "whole"}
        if not exit_status_of_fork(lambda moment=moment: die_at(moment)):
            break
    assert moment > 2


@pytest.mark.parametrize("earlier", [{}, {"a.csv": "old"}], ids=["appears", "changes"])
def test_a_file_that_is_written_during_the_run_is_kept_and_so_is_the_result(tmp_path, earlier):
    produce(tmp_path, earlier)
    (warning,) = produce(tmp_path, {"a.csv": "new", "b.csv": "new"}, lambda: write(tmp_path / "a.csv", "mine"))
    assert texts_in(tmp_path) == {"a.csv": "mine", "a.2.csv": "new", "b.csv": "new"}
    assert "a.2.csv" in warning
    (tmp_path / "a.csv").unlink()
    produce(tmp_path, {"a.csv": "newer", "b.csv": "newer"})
    assert texts_in(tmp_path) == {"a.csv": "newer", "b.csv": "newer"}


def test_a_file_that_appears_in_the_place_of_a_robot_s_folder_is_kept(tmp_path):
    (warning,) = produce(tmp_path, {"robot1/a.csv": "new"}, lambda: write(tmp_path / "robot1", "mine"))
    assert (texts_in(tmp_path), "robot1.2" in warning) == ({"robot1": "mine", "robot1.2/a.csv": "new"}, True)


def test_an_earlier_result_s_other_files_go_unless_they_were_edited(tmp_path):
    produce(tmp_path, {"a.csv": "old", "b.tum": "old", "c.tum": "old", "unrelated.yaml": "old"})
    write(tmp_path / "c.tum", "edited")
    (warning,) = produce(tmp_path, {"a.csv": "new"}, outdates=["*.tum"])
    assert texts_in(tmp_path) == {"a.csv": "new", "c.tum": "edited", "unrelated.yaml": "old"}
    assert "c.tum" in warning


@pytest.mark.parametrize("target", ["moved.csv", "nowhere.csv"])
def test_a_symbolic_link_is_the_user_s(tmp_path, target):
    produce(tmp_path, {"a.csv": "old"})
    (tmp_path / "a.csv").rename(tmp_path / "moved.csv")
    (tmp_path / "a.csv").symlink_to(target)
    with pytest.raises(LogError, match=r"would replace .*a\.csv"):
        produce(tmp_path, {"a.csv": "new"}, pytest.fail)
    assert (tmp_path / "a.csv").readlink() == Path(target)


def test_a_result_is_still_ours_in_a_folder_that_was_moved_or_is_reached_by_a_link(tmp_path):
    produce(tmp_path / "out", {"a.csv": "old"})
    (tmp_path / "link").symlink_to((tmp_path / "out").rename(tmp_path / "moved"))
    assert produce(tmp_path / "link", {"a.csv": "new"}) == []
    assert texts_in(tmp_path / "moved") == {"a.csv": "new"}


@pytest.mark.parametrize("damage", ["", "[]", '{"checksums": 1}'])
def test_a_damaged_manifest_vouches_for_nothing(tmp_path, damage):
    produce(tmp_path, {"a.csv": "old"})
    write(tmp_path / MANIFEST, damage)
    with pytest.raises(LogError, match="no record"):
        produce(tmp_path, {"a.csv": "new"})


def test_runs_of_two_inputs_at_once_do_not_share_a_default_folder(tmp_path):
    def default(subject):
        return staged(tmp_path / "input", Plan(["a.csv"], subject=subject), lambda _: None, is_default=True)

    with default("mon") as monday, default("tue") as tuesday:
        assert (monday.output.name, tuesday.output.name) == ("input", "input-2")
