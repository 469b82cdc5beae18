"""Plays a bag or a CSV file through the live observer, and ends when it does."""

from launch.actions import DeclareLaunchArgument, ExecuteProcess, Shutdown
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackagePrefix

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    bag, config, rate = map(LaunchConfiguration, ("bag", "config", "rate"))
    srwo = PathJoinSubstitution([FindPackagePrefix("srwo_ros"), "bin", "srwo"])
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="A bag or a CSV file."),
            DeclareLaunchArgument("config", description="The observer's YAML file."),
            DeclareLaunchArgument("rate", default_value="1", description="Times as fast as recorded."),
            Node(
                package="srwo_ros",
                executable="observer",
                parameters=[{"config": config, "use_sim_time": True}],
                output="screen",
                on_exit=Shutdown(),
            ),
            ExecuteProcess(
                cmd=[srwo, "play", bag, "--clock", "--rate", rate, "--config", config],
                output="screen",
                on_exit=Shutdown(),
            ),
        ]
    )
