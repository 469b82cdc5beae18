"""What a process costs."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

SRWO = ("-m", "srwo_ros.cli.main")
BENCHMARKS = Path(__file__).resolve().parents[1]
# A child's peak memory starts at its parent's, so a small process stands between this one and the one that is measured.
_STOPWATCH = """
import json, resource, subprocess, sys
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(json.dumps([used.ru_utime + used.ru_stime, used.ru_maxrss / 1024]))
sys.exit(status)
"""


class Cost(NamedTuple):
    """`cpu` is in seconds for a job, and a share of a core for what runs on. `megabytes` is the peak."""

    cpu: float
    megabytes: float


def cost_of(folder: Path, *arguments: object) -> Cost:
    """Of a whole Python process, with its children. The memory is that of the largest."""
    command = [sys.executable, "-c", _STOPWATCH, sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{arguments} failed:\n{done.stderr}")
    return Cost(*json.loads(done.stdout))


def calling(module: str, call: str) -> tuple[str, str]:
    """Python's arguments for a call of one of the benchmark's own functions."""
    return "-c", f"import sys; sys.path.insert(0, {str(BENCHMARKS)!r}); from {module} import *; {call}"


@contextmanager
def running(folder: Path, *arguments: object) -> Iterator[subprocess.Popen[str]]:
    """A Python process that lasts as long as the block."""
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as child:
        try:
            yield child
        finally:
            child.terminate()


def costs_over(seconds: float, *children: subprocess.Popen[str]) -> list[Cost]:
    """Of processes that are running, from now on."""
    before = [_cpu_seconds(child.pid) for child in children]
    time.sleep(seconds)
    if any(child.poll() is not None for child in children):
        sys.exit(f"one of these ended before its time: {[child.args for child in children]}")
    return [
        Cost((_cpu_seconds(child.pid) - earlier) / seconds, _peak_megabytes(child.pid))
        for child, earlier in zip(children, before, strict=True)
    ]


def _cpu_seconds(pid: int) -> float:
    """Of all its threads, the middleware's included."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def _peak_megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024
