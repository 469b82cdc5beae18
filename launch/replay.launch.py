"""Plays a bag or a CSV file through the live observer, and ends when it does."""

from pathlib import Path

from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch.events.process import ProcessExited
from launch.substitutions import PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackagePrefix

from launch import LaunchContext, LaunchDescription


def existing(context: LaunchContext, name: str) -> str:
    path = Path(context.launch_configurations[name]).expanduser()
    if not path.exists():
        raise FileNotFoundError(f"{name}:={path} does not exist; check the path")
    return str(path)


def end(event: ProcessExited, context: LaunchContext) -> Shutdown:
    # An exception is the only way to give `ros2 launch` a status other than 0.
    if event.returncode and not context.is_shutdown:
        raise RuntimeError(f"{event.process_name} failed with status {event.returncode}; its reason is above")
    return Shutdown()


def processes(context: LaunchContext) -> list[ExecuteProcess]:
    bag, config, rate = existing(context, "bag"), existing(context, "config"), context.launch_configurations["rate"]
    srwo = PathJoinSubstitution([FindPackagePrefix("srwo_ros"), "bin", "srwo"])
    parameters = {"config": config, "use_sim_time": True}
    return [
        Node(package="srwo_ros", executable="observer", parameters=[parameters], output="screen", on_exit=end),
        ExecuteProcess(
            cmd=[srwo, "play", bag, "--clock", "--rate", rate, "--config", config], output="screen", on_exit=end
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="A bag or a CSV file."),
            DeclareLaunchArgument("config", description="The observer's YAML file."),
            DeclareLaunchArgument("rate", default_value="1", description="Times as fast as recorded."),
            OpaqueFunction(function=processes),
        ]
    )
