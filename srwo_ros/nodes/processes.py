"""Runs a list of nodes as child processes."""

import ctypes
import json
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from srwo_ros.nodes.available import RosError
from srwo_ros.nodes.params_file import flattened
from srwo_ros.nodes.program import srwo_command
from srwo_ros.sim.graph import NodeSpec

_PR_SET_PDEATHSIG = 1


def command_line(node: NodeSpec) -> list[str]:
    """What starts this node."""
    words = [*srwo_command(), node.executable, "--ros-args"]
    words += ["-r", f"__node:={node.name}", "-r", f"__ns:=/{node.namespace}"]
    for old, new in node.remaps:
        words += ["-r", f"{old}:={new}"]
    for name, value in node.parameters.items():
        words += [
            "-p",
            f"{name}:={json.dumps(flattened(value) if isinstance(value, tuple) else value, ensure_ascii=False)}",
        ]
    return words


@contextmanager
def running(nodes: Sequence[NodeSpec], log: Path) -> Iterator[Callable[[], None]]:
    """The nodes run inside this, and write to `log`. What it gives raises if one of them has ended."""
    children: list[subprocess.Popen[bytes]] = []

    def check() -> None:
        for node, child in zip(nodes, children, strict=True):
            if child.poll() is not None:
                said = "\n".join(log.read_text(errors="replace").splitlines()[-5:])
                raise RosError(
                    f"the node {node.name} ended with status {child.returncode}. The nodes last said:\n{said}"
                )

    try:
        with log.open("wb") as output:
            children.extend(
                subprocess.Popen(
                    command_line(node),
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    # Whatever a node writes to a relative path then lands among the results.
                    cwd=log.parent,
                    # The terminal's Ctrl-C is for us; we stop them once the results are in.
                    start_new_session=True,
                    preexec_fn=_end_with_parent if sys.platform == "linux" else None,
                )
                for node in nodes
            )
        yield check
    finally:
        for child in children:
            child.terminate()
        for child in children:
            with suppress(subprocess.TimeoutExpired):
                child.wait(10)
            child.kill()
            child.wait()


def _end_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
