"""The `observer` and `source` executables."""

from argparse import Namespace

from srwo_ros.nodes.available import require_ros


def run(options: Namespace) -> None:
    """Spin the node until Ctrl-C."""
    require_ros()
    from srwo_ros.nodes.runtime import run_node

    if options.executable == "observer":
        from srwo_ros.core.models.failures import tolerating_failures
        from srwo_ros.nodes.observer import ObserverNode
        from srwo_ros.nodes.params_file import without_theirs

        arguments, theirs = without_theirs(options.ros)
        with tolerating_failures():
            run_node(lambda loop: ObserverNode(loop, theirs), arguments)
    else:
        from srwo_ros.nodes.source import SourceNode

        run_node(lambda _: SourceNode(), options.ros)
