"""The node in robot_localization's place."""

import itertools
import math
import os
import time
from pathlib import Path

import numpy as np
import pytest
from pymap3d import enu2geodetic

from srwo_ros.config.load import load_config
from support.files import PLANE, ROOT, SECOND, write
from support.their_files import DUAL

pytest.importorskip("rclpy")
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import AccelWithCovarianceStamped, PoseWithCovarianceStamped, TwistStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix
from std_srvs.srv import Empty

from srwo_ros.nodes.available import message_class
from srwo_ros.srv import SetState
from support.interfaces import provide
from support.ros import is_near, stamp_of

THEIRS = Path(os.environ.get("SRWO_DATA", ROOT.parent / "shared/data"), "ekf_configs")


class Robot:
    """It drives east at 1 m/s from when it is first heard, and sends each source's type on that source's topic."""

    def __init__(self, ros, config):
        kinds = {each.topic: message_class(each.message) for each in config.sources.values()}
        self._publishers = [(ros.publisher(f"/{topic}", kind), kind) for topic, kind in kinds.items()]
        self._ros, self._frames, self._start = ros, config.frames, time.time()
        self._random, self.north = np.random.default_rng(0), 0.0

    def east(self, stamp):
        return stamp / SECOND - self._start

    def send(self):
        for publisher, kind in self._publishers:
            made, now = kind(), self._ros.node.get_clock().now()
            noise, east = self._random.normal(0, 0.003, 4).tolist(), self.east(now.nanoseconds)
            if hasattr(made, "header"):
                made.header.stamp = now.to_msg()
            if hasattr(made, "pose"):
                made.pose.pose.position.x, made.pose.pose.position.z = east + noise[0], noise[1]
            if hasattr(made, "twist") or hasattr(made, "linear"):
                twist = getattr(made, "twist", made)
                twist = getattr(twist, "twist", twist)
                twist.linear.x, twist.angular.z = 1 + noise[2], noise[3]
            if hasattr(made, "latitude"):
                made.latitude, made.longitude, _ = map(float, enu2geodetic(east, self.north + noise[0], 0, 48, 11, 0))
                made.status.status = 0
                made.position_covariance, made.position_covariance_type = (1e-4 * np.eye(3)).ravel(), 2
            if hasattr(made, "angular_velocity"):
                made.orientation.z, made.orientation.w = noise[0], 1.0
                made.angular_velocity.z, made.linear_acceleration.z = noise[1], 9.8 + noise[2]
            publisher.publish(made)


@pytest.mark.parametrize("path", sorted(THEIRS.glob("*.yaml")), ids=lambda path: path.stem)
def test_a_real_project_s_file_starts_a_node_that_follows_the_robot(ros, path):
    observer, heard = (
        ros.start("observer", "--ros-args", "--params-file", path),
        ros.listen(Odometry, "/odometry/filtered"),
    )
    robot = Robot(ros, load_config(path))

    def follows():
        errors = [each.pose.pose.position.x - robot.east(stamp_of(each)) for each in heard[-20:]]
        place = heard[-1].pose.pose.position if heard else None
        return (
            place
            and place.x > 1.5
            and np.ptp(errors) < 0.1
            and abs(errors[-1]) < 1
            and math.hypot(place.y, place.z) < 0.3
        )

    ros.until(follows, robot.send, patience=20)
    assert "known here" not in ros.log(observer)


def test_one_observer_gives_a_world_that_jumps_to_the_fixes_and_an_odom_that_does_not(ros):
    path = write(ros.folder / "ekf.yaml", text := DUAL.replace("11.0, 0.0]", "11.0, -1.6]"))
    filters, name, keys = text.partition("navsat_transform:")
    files = write(ros.folder / "filters.yaml", filters), write(ros.folder / "navsat.yaml", name + keys)
    ros.start("observer", "--ros-args", "--params-file", files[0], "--params-file", files[1])
    world, local = (ros.listen(Odometry, f"/odometry/{name}") for name in ("filtered", "local"))
    fixes, changes = ros.listen(NavSatFix, "/gps/filtered"), ros.listen(AccelWithCovarianceStamped, "/accel/filtered")
    robot = Robot(ros, load_config(path))
    ros.until(lambda: len(world) > 15, robot.send)
    robot.north = 30.0
    ros.until(lambda: world[-1].pose.pose.position.y > 29 and fixes[-1].latitude > 48.00025, robot.send)
    places = [(each.pose.pose.position.x, each.pose.pose.position.y) for each in local]
    assert max(itertools.starmap(math.dist, itertools.pairwise(places))) < 0.3
    assert (local[-1].header.frame_id, world[-1].header.frame_id, places[-1][0] > 0.7) == ("odom", "map", True)
    assert changes[-1].header.frame_id == "base_link"


def test_use_sim_time_in_the_file_is_honoured(ros):
    ros.observer(PLANE + "use_sim_time: true")
    (states, _), publisher, tell, stamps = ros.outputs(), ros.publisher(), ros.clock(), itertools.count(SECOND, 10**8)
    ros.until(
        lambda: is_near(states, (1, 2)), lambda: (tell(now := next(stamps)), ros.send(publisher, "a", (1, 2), now))
    )
    assert stamp_of(states[-1]) < 1000 * SECOND


def test_a_click_in_the_map_does_not_move_dead_reckoning_but_a_pose_in_odom_does(ros):
    observer = ros.observer("model: {type: planar}\nsources: {wheels: {measures: [vx], covariance: 0.01}}")
    (states, _), wheels, pose = ros.outputs(), ros.publisher(), PoseWithCovarianceStamped()
    pose.header.frame_id, pose.pose.pose.position.x = "map", 9.0
    ros.publisher("/initialpose", PoseWithCovarianceStamped).publish(pose)
    ros.until(
        lambda: states and "it is in 'map', and the estimate in 'odom'" in ros.log(observer),
        lambda: ros.send(wheels, "wheels", [0]),
    )
    assert is_near(states, (0, 0))
    pose.header.frame_id = "odom"
    ros.publisher("/set_pose", PoseWithCovarianceStamped).publish(pose)
    ros.until(lambda: is_near(states, (9, 0)))


def test_a_source_s_diagnostic_goes_on_as_ok_once_it_has_recovered(ros):
    ros.observer()
    diagnostics, publisher = ros.diagnostics(), ros.publisher()
    ros.until(lambda: "distrusted" in diagnostics()["source liar"].message, ros.network(publisher))
    assert "`srwo replay`" in diagnostics()["sources"].message
    ros.until(lambda: diagnostics()["source liar"].message == "ok", ros.network(publisher, liar=(1, 2)))


def test_the_demo_refuses_a_domain_that_is_in_use(ros):
    ros.observer()
    ros.publisher()
    demo = ros.start("demo", "robot", "--duration", 3, "--output", "out")
    assert ros.finish(demo) == 2
    assert "is in use by another observer" in ros.log(demo)


def test_it_serves_nav2_s_waypoint_follower_set_pose_and_datum(ros):
    config = "datum: [0, 10, 50]\nmodel: {type: planar}\nsources: {s: {measures: [vx], covariance: 1}}"
    ros.observer(config, **provide("robot_localization", ros.folder))
    from robot_localization.srv import FromLL, SetDatum, SetPose, ToLL

    waypoint, pose = FromLL.Request().ll_point, PoseWithCovarianceStamped()
    waypoint.latitude, waypoint.longitude, pose.pose.pose.position.y = 0.001, 10.0, 4.0
    place = ros.call(FromLL, "/fromLL", ll_point=waypoint).map_point
    assert (place.x, place.y, place.z) == pytest.approx((0, 110.575, 0), abs=0.01)
    assert ros.call(ToLL, "/toLL", map_point=place).ll_point.latitude == pytest.approx(0.001)
    (states, _), publisher = ros.outputs(), ros.publisher()
    ros.until(lambda: states, lambda: ros.send(publisher, "s", [0]))
    ros.call(SetPose, "/set_pose", pose=pose)
    ros.until(lambda: is_near(states, (0, 4)))
    datum = SetDatum.Request().geo_pose
    datum.position.latitude, datum.position.longitude = 0.002, 10.0
    datum.orientation.z = datum.orientation.w = math.sqrt(0.5)
    ros.call(SetDatum, "/datum", geo_pose=datum)
    place = ros.call(FromLL, "/fromLL", ll_point=waypoint).map_point
    assert (place.x, place.y) == pytest.approx((-110.575, 0), abs=0.01)
    ros.until(lambda: is_near(states, (0, 0)), lambda: ros.send(publisher, "s", [0]))


def test_enable_starts_their_disabled_filter_a_command_s_type_is_its_topic_s_and_reset_starts_again(ros):
    keys = "use_control: true\ncontrol_config: [true, false, false, false, false, true]\ndisabled_at_startup: true"
    ros.observer(f"two_d_mode: true\nfrequency: 10\n{keys}")
    (states, _), command = ros.outputs(), TwistStamped()
    command.twist.linear.x = 1.0
    for name in ("/observer/enable", "/enable"):
        ros.call(Empty, name)
    publisher = ros.publisher("/cmd_vel", TwistStamped)
    ros.until(lambda: states and states[-1].state[0] > 1, lambda: publisher.publish(command))
    ros.call(Empty, "/reset")
    ros.until(lambda: states[-1].state[0] < 0.5, lambda: publisher.publish(command))


def test_odom_follows_the_operator_and_holds_with_an_error_once_every_source_is_silent(ros):
    ros.observer("model: {type: planar}\nsources: {wheels: {measures: [vx, vy, yaw_rate], covariance: 0.0001}}")
    odometry, diagnostics, publisher = ros.listen(Odometry, "/odometry/filtered"), ros.diagnostics(), ros.publisher()

    def drive():
        # So late that no tick lists the wheels when it is published.
        ros.send(publisher, "wheels", [1, 0, 0], stamp=time.time_ns() - 400_000_000)

    ros.until(lambda: odometry and odometry[-1].pose.pose.position.x > 1, drive)
    assert ros.call(SetState, "/observer/set_state", state=[50.0, 0.0, 0.0, 1.0, 0.0, 0.0]).success
    ros.until(lambda: odometry[-1].pose.pose.position.x > 50 and odometry[-1].twist.twist.linear.x > 0.9, drive)
    ros.until(lambda: diagnostics()["inputs"].level == DiagnosticStatus.ERROR and not odometry[-1].twist.twist.linear.x)
    assert "every source is silent" in diagnostics()["inputs"].message
    held, count = odometry[-1].pose.pose, len(odometry)
    ros.until(lambda: len(odometry) > count + 3)
    assert odometry[-1].pose.pose == held
    ros.until(lambda: diagnostics()["inputs"].level == DiagnosticStatus.OK, drive)


def test_a_node_that_has_ended_is_gone_from_the_graph(ros):
    observer = ros.observer()
    ros.publisher()
    assert ros.finish(observer, interrupt=True) == 0
    # One that does not take its leave stays for the lease of 20 s.
    ros.until(
        lambda: not any(name.startswith("/observer/") for name, _ in ros.node.get_service_names_and_types()),
        patience=10,
    )


def test_under_a_lifecycle_manager_it_keeps_a_bond_while_it_is_active_though_the_clock_stands(ros):
    ros.observer(PLANE + "autostart: false\nuse_sim_time: true", **provide("bond", ros.folder))
    from bond.msg import Status

    beats = ros.listen(Status, "/bond")
    for transition in (Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE):
        assert ros.call(ChangeState, "/observer/change_state", transition=Transition(id=transition)).success
    ros.until(lambda: len(beats) > 2)
    assert {(each.id, each.active) for each in beats} == {("observer", True)}
    ros.call(ChangeState, "/observer/change_state", transition=Transition(id=Transition.TRANSITION_DEACTIVATE))
    ros.until(lambda: not beats[-1].active)
