"""The `observer` and `source` executables."""

from argparse import Namespace

from srwo_ros.nodes.available import require_ros


def run(options: Namespace) -> None:
    """Spin the node until Ctrl-C."""
    require_ros()
    from srwo_ros.nodes.runtime import run_node

    if options.executable == "observer":
        from srwo_ros.nodes.observer import ObserverNode

        run_node(ObserverNode, options.ros)
    else:
        from srwo_ros.nodes.source import SourceNode

        run_node(SourceNode, options.ros)
