"""A run that is stopped leaves nothing behind."""

import subprocess
import sys
import time

from srwo_ros.logs.staging import staged
from support.files import PLANE, write


def test_sigterm_clears_the_unfinished_results_away(tmp_path):
    log = write(tmp_path / "a.csv", "stamp,source_id,y0,y1\n" + "".join(f"{50 * n + 1},a,1,2\n" for n in range(9999)))
    command = ["replay", log, "--config", write(tmp_path / "a.yaml", PLANE), "--output", tmp_path / "out"]
    with subprocess.Popen([sys.executable, "-m", "srwo_ros.cli.main", *command]) as child:
        while child.poll() is None and not list(tmp_path.glob("out/.unfinished-*/*")):
            time.sleep(0.02)
        child.terminate()
    assert (child.returncode, (tmp_path / "out").exists()) == (143, False)


def test_a_killed_run_s_folder_goes_and_a_running_one_s_stays(tmp_path):
    (killed := tmp_path / ".unfinished-old").mkdir()
    write(killed / "estimates.csv", "")
    with staged(tmp_path) as running, staged(tmp_path):
        assert (killed.exists(), running.exists()) == (False, True)
