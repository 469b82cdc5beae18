"""`srwo watch`."""

from argparse import Namespace
from contextlib import closing

from srwo_ros.cli.terminal import say
from srwo_ros.nodes.available import require_ros
from srwo_ros.watch.server import Server


def run(options: Namespace) -> None:
    """Serve the live view until Ctrl-C."""
    require_ros()
    with Server(options.port) as server:
        from srwo_ros.nodes.runtime import ros_session
        from srwo_ros.nodes.watcher import Watcher
        from srwo_ros.watch.page import live_page

        with ros_session(options.ros) as stop, closing(Watcher()) as watcher, server.serving(live_page(), watcher):
            say(f"The live view is at {server.url} until Ctrl-C.")
            stop.wait()
