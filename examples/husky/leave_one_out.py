"""Finds the culprit among sources that cannot check one another, by replaying without each in turn.

python examples/husky/leave_one_out.py BAG
"""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

config = yaml.safe_load(Path(__file__).with_name("observer.yaml").read_text())
for omitted in ("nothing", "gyro", "compass"):
    with TemporaryDirectory() as scratch:
        path, sources = Path(scratch, "observer.yaml"), config["sources"]
        path.write_text(
            yaml.safe_dump(config | {"sources": {name: sources[name] for name in sources if name != omitted}})
        )
        replay = [
            sys.executable,
            "-m",
            "srwo_ros.cli.main",
            "replay",
            sys.argv[1],
            "--config",
            path,
            "--output",
            scratch,
        ]
        done = subprocess.run(replay, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(done.stderr.strip())
        overruled = json.loads(Path(scratch, "summary.json").read_text())["overruled"]
        print(f"without {omitted}: GNSS overruled dead reckoning {overruled} times", flush=True)
