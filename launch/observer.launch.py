"""The observer alone."""

from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("config", description="The observer's YAML file."),
            DeclareLaunchArgument("namespace", default_value="", description="The node's namespace."),
            DeclareLaunchArgument("name", default_value="observer", description="The node's name."),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="Follow /clock."),
            Node(
                package="srwo_ros",
                executable="observer",
                name=LaunchConfiguration("name"),
                namespace=LaunchConfiguration("namespace"),
                parameters=[{name: LaunchConfiguration(name) for name in ("config", "use_sim_time")}],
                output="screen",
            ),
        ]
    )
