"""A scenario: its observers, and a process for each source."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from srwo_ros.sim.graph import launch_nodes


def nodes(context: LaunchContext) -> list[Node]:
    scenario, robots, seed = (context.launch_configurations[name] for name in ("scenario", "robots", "seed"))
    return [
        Node(
            package="srwo_ros",
            executable=node.executable,
            name=node.name,
            namespace=node.namespace,
            parameters=[dict(node.parameters)],
            output="screen",
        )
        for node in launch_nodes(scenario, int(robots), int(seed), context.launch_configurations["cooperation"])
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", default_value="paper", description="A shipped one's name, or a file."),
            DeclareLaunchArgument("robots", default_value="0", description="How many. 0: the scenario's."),
            DeclareLaunchArgument("cooperation", default_value="", description="For fleet: joint, peer or none."),
            DeclareLaunchArgument("seed", default_value="0", description="Seeds the truth and the noise."),
            OpaqueFunction(function=nodes),
        ]
    )
