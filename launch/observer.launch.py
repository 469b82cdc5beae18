"""The observer alone."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription


def observer(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    parameters: dict[str, object] = {"config": given["config"]}
    if given["use_sim_time"]:
        parameters["use_sim_time"] = given["use_sim_time"].lower() in ("true", "yes", "on", "1")
    rules = [rule.partition(":=")[::2] for rule in given["remap"].replace(",", " ").split()]
    if not all(old and new for old, new in rules):
        raise ValueError(f"remap takes FROM:=TO, with commas between several; got {given['remap']!r}")
    return [
        Node(
            package="srwo_ros",
            executable="observer",
            name=given["name"],
            namespace=given["namespace"],
            parameters=[parameters],
            remappings=rules,
            output="screen",
        )
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("config", description="The observer's YAML file, or robot_localization's."),
            DeclareLaunchArgument("namespace", default_value="", description="The node's namespace."),
            DeclareLaunchArgument("name", default_value="observer", description="The node's name."),
            DeclareLaunchArgument(
                "use_sim_time", default_value="", description="Follow /clock. Unset: as the file says."
            ),
            DeclareLaunchArgument("remap", default_value="", description="FROM:=TO, with commas between several."),
            OpaqueFunction(function=observer),
        ]
    )
