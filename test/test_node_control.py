"""Lifecycle, services, parameters, and sources that join."""

import math

import pytest

from support.files import PLANE, ROOT

pytest.importorskip("rclpy")
from geometry_msgs.msg import PointStamped, PoseWithCovarianceStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import DescribeParameters, GetParameters
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Imu
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from support.ros import is_near, latest, status_of, values_of


def change(ros, name):
    transition = Transition(id=getattr(Transition, f"TRANSITION_{name.upper()}"))
    return ros.call(ChangeState, "/observer/change_state", transition=transition).success


def test_a_lifecycle_manager_can_drive_it(ros):
    ros.observer(PLANE + "autostart: false")
    states, _ = ros.outputs()
    assert ros.call(GetState, "/observer/get_state").current_state.label == "unconfigured"
    assert [change(ros, name) for name in ("activate", "configure", "activate")] == [False, True, True]
    send = ros.network(ros.publisher())
    ros.until(lambda: states, send)
    assert "clean up the node first" in ros.set("rate", 20.0).reason
    assert change(ros, "deactivate")
    ros.spin(0.3)
    states.clear()
    send()
    ros.spin(0.5)
    assert not states
    assert change(ros, "cleanup")
    assert ros.set("model.type", "linear").successful
    assert not change(ros, "configure")
    assert ros.set("model.transition", [1, 0, 0, 1]).successful
    assert ros.set("model.state_names", ["y", "x"]).successful
    assert [change(ros, "configure"), change(ros, "activate")] == [True, True]
    ros.until(lambda: is_near(states, (2, 1)), send)


def test_services_set_the_state_and_trust_ban_forget_and_reset(ros):
    from srwo_ros.srv import ManageSource, SetState

    ros.observer()
    states, weights = ros.outputs()
    assert ros.call(GetState, "/observer/get_state").current_state.label == "active"
    send = ros.network(ros.publisher())
    ros.until(lambda: status_of(weights, "liar") == "distrusted", send)
    for service, status in (("trust", "trusted"), ("ban", "banned")):
        assert ros.call(ManageSource, f"/observer/{service}_source", source_id="liar").success
        ros.until(lambda status=status: status_of(weights, "liar") == status, send)
    ros.spin(0.3)
    assert ros.call(ManageSource, "/observer/forget_source", source_id="liar").success
    ros.until(lambda: "liar" not in latest(weights))
    assert "has no record" in ros.call(ManageSource, "/observer/forget_source", source_id="liar").message
    assert "list of 2 numbers" in ros.call(SetState, "/observer/set_state", state=[1.0]).message
    assert not ros.call(SetState, "/observer/set_state", state=[1.0, math.nan]).success
    assert ros.call(SetState, "/observer/set_state", state=[8.0, 9.0]).success
    ros.until(lambda: is_near(states, (8, 9)))
    pose = PoseWithCovarianceStamped()
    pose.header.frame_id, pose.pose.pose.position.x = "map", -3.0
    ros.publisher("/initialpose", PoseWithCovarianceStamped).publish(pose)
    ros.until(lambda: is_near(states, (-3, 0)))
    assert ros.call(Trigger, "/observer/reset").success
    publisher = ros.publisher()
    ros.until(lambda: list(latest(weights)) == ["new"], lambda: ros.send(publisher, "new", (0, 0)))


def test_parameters_are_described_checked_and_can_add_a_source(ros):
    observer = ros.observer(PLANE + "estimator: paper")
    _, weights = ros.outputs()
    (rate,) = ros.call(DescribeParameters, "/observer/describe_parameters", names=["rate"]).descriptors
    assert (rate.description, rate.floating_point_range[0].to_value) == ("Ticks per second.", 10_000)
    assert (
        ros.call(GetParameters, "/observer/get_parameters", names=["sources.default.covariance"]).values[0].double_value
        == 0.01
    )
    for name, value, reason in (
        ("paper.threshold", 1.0, "between 0 and 1"),
        ("paper.treshold", 0.5, "did you mean 'paper.threshold'"),
        ("sources.default.covariance", -1, "positive definite"),
        ("sources.camera.topic", "no spaces", "not a topic name"),
    ):
        result = ros.set(name, value)
        assert not result.successful
        assert reason in result.reason
    assert ros.set("sources.camera.message", "geometry_msgs/msg/PointStamped").successful
    assert "needs a topic" in ros.log(observer)
    assert ros.set("sources.a.covariance", 0.2).successful
    assert "sources.a needs its own model" in ros.log(observer)
    assert ros.set("sources.camera.topic", "/sightings").successful
    publisher = ros.publisher("/sightings", PointStamped)
    ros.until(lambda: status_of(weights, "camera") == "trusted", lambda: publisher.publish(PointStamped()))
    assert ros.set("paper.threshold", 0.999).successful
    assert ros.set("paper.sharpness", 1).successful
    ros.until(lambda: latest(weights)["camera"].weight < 0.51, lambda: publisher.publish(PointStamped()))


def test_a_pattern_picks_up_a_robot_that_joins_and_diagnostics_say_why_nothing_happens(ros):
    ros.observer(PLANE + "  cam: {topic: /cam}\n  gps: {topic: /gps}\ntopics: ['/*/measurements']")
    (_, weights), diagnostics = ros.outputs(), ros.diagnostics()
    ros.node.create_publisher(PointStamped, "/cam", 1)
    ros.until(lambda: "published as geometry_msgs/msg/PointStamped" in diagnostics()["inputs"].message)
    assert "no publisher on /gps" in diagnostics()["inputs"].message
    publisher = ros.publisher("/robot9/measurements")
    ros.until(
        lambda: "robot9" in latest(weights) and "wrong_topic" in values_of(diagnostics()["drops"]),
        lambda: [ros.send(publisher, name, (1, 2)) for name in ("robot9", "gps")],
    )
    assert "gps" not in latest(weights)


def test_a_spatial_model_gets_odometry_markers_and_word_of_what_is_unobserved(ros):
    ros.observer(
        "model: {type: planar, initial_state: [5, 6, 1, 0, 0, 0]}\nframes: {prefix: r1}\nsources:\n"
        "  wheels: {topic: /odom, message: nav_msgs/Odometry, measures: [vx, vy, yaw_rate], covariance: 0.001}\n"
        "  mast: {type: range, position: [5, 9], covariance: 0.01}"
    )
    odometry, markers = ros.listen(Odometry, "/odometry/filtered"), ros.listen(MarkerArray, "/markers")
    diagnostics, wheels, ranges = ros.diagnostics(), ros.publisher("/odom", Odometry), ros.publisher()
    ros.until(
        lambda: (
            odometry
            and markers
            and len(markers[-1].markers) == 5
            and diagnostics()["observability"].message.endswith("x, yaw")
        ),
        lambda: (wheels.publish(Odometry(child_frame_id="r1/base_link")), ros.send(ranges, "mast", [3])),
    )
    last = odometry[-1]
    assert (last.header.frame_id, last.child_frame_id) == ("r1/odom", "r1/base_link")
    pose = last.pose.pose
    assert [pose.position.x, pose.position.y, pose.orientation.z] == pytest.approx([5, 6, math.sin(0.5)], abs=0.01)
    assert last.pose.covariance[0] > 0.5 > last.pose.covariance[7]
    by_group = {marker.ns: marker for marker in markers[-1].markers}
    assert (by_group["labels"].text, by_group["sources"].pose.position.y, by_group["sources"].color.r) == ("mast", 9, 0)
    assert by_group["ellipse"].scale.x > by_group["ellipse"].scale.y
    assert diagnostics()["observability"].message == "no trusted source observes x, yaw"


def test_a_spatial_node_publishes_its_attitude_takes_a_click_and_tells_of_a_silent_imu(ros):
    def angles():
        turn = heard[-1].pose.pose.orientation
        return Rotation.from_quat([turn.x, turn.y, turn.z, turn.w]).as_euler("xyz").tolist()

    def send():
        tilted.header.stamp = ros.node.get_clock().now().to_msg()
        tilted.linear_acceleration.z = 9.0 + 0.01 * (len(heard) % 3)
        imu.publish(tilted)

    ros.observer(ROOT / "config/observers/drone.yaml")
    heard, diagnostics = ros.listen(Odometry, "/odometry/filtered"), ros.diagnostics()
    imu, tilted = ros.publisher("/imu/data", Imu), Imu()
    tilted.linear_acceleration.y = 3.8
    ros.until(lambda: len(heard) > 30 and abs(angles()[0] - 0.4) < 0.05, send)
    click = PoseWithCovarianceStamped()
    click.pose.pose.position.x, click.pose.pose.orientation.z, click.pose.pose.orientation.w = 50.0, 0.6, 0.8
    ros.publisher("/initialpose", PoseWithCovarianceStamped).publish(click)
    ros.until(lambda: heard[-1].pose.pose.position.x > 45, send)
    assert angles() == pytest.approx([0.4, 0, 1.287], abs=0.05)
    ros.until(lambda: diagnostics()["source imu"].message.startswith("silent"))
    count = len(heard)
    ros.until(lambda: len(heard) > count)
