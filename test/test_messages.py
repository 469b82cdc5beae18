"""Standard messages as sources."""

import math

import numpy as np
import pytest

from srwo_ros.config.keys import ConfigError
from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.inputs.topics import Inputs
from srwo_ros.messages.own import encode_measurement
from support.files import SECOND, config_of
from support.messages import NOW, Feed, diagonal, message, raw, static_transform, take, turned

ODOMETRY, IMU, FIX = "nav_msgs/msg/Odometry", "sensor_msgs/msg/Imu", "sensor_msgs/msg/NavSatFix"
POSE, POINT = "geometry_msgs/msg/PoseWithCovarianceStamped", "geometry_msgs/msg/PointStamped"


@pytest.mark.parametrize(
    ("kind", "keys", "fields", "values"),
    [
        (
            ODOMETRY,
            "",
            {
                "pose__pose__position": (1, 2),
                "pose__pose__orientation": turned(yaw=3),
                "twist__twist__linear": (4, 5),
                "twist__twist__angular": (0, 0, 6),
            },
            [1, 2, 3, 4, 5, 6],
        ),
        (
            "geometry_msgs/msg/PoseStamped",
            "measures: [yaw, x]",
            {"pose__position": (1, 2), "pose__orientation": turned(yaw=-1)},
            [-1, 1],
        ),
        (POSE, "measures: [y]", {"pose__pose__position": (1, 2)}, [2]),
        (POINT, "", {"point": (1, 2, math.nan)}, [1, 2]),
        (
            "geometry_msgs/msg/Twist",
            "measures: [vx, yaw_rate]",
            {"linear": (1, math.nan), "angular": (0, 0, 2)},
            [1, 2],
        ),
        ("geometry_msgs/msg/TwistStamped", "measures: [vx]", {"twist__linear": (1,)}, [1]),
        ("geometry_msgs/msg/TwistWithCovarianceStamped", "measures: [vy]", {"twist__twist__linear": (1, 2)}, [2]),
        (IMU, "", {"orientation": turned(0.1, 0.2, 1), "angular_velocity": (0, 0, 2)}, [1, 2]),
        ("sensor_msgs/msg/Range", "type: range, position: [0, 0]", {"range": 2.5, "max_range": 9.0}, [2.5]),
    ],
)
def test_each_type_gives_the_fields_that_measures_picks(kind, keys, fields, values):
    measurement = Feed(kind, keys).send(**fields)
    assert (measurement.stamp, measurement.source_id) == (NOW, "s")
    assert measurement.value == pytest.approx(values)


def test_two_sources_share_a_topic():
    config = config_of(
        f"model: {{type: planar}}\nsources:\n  gyro: {{topic: /imu, message: {IMU}, measures: [yaw_rate]}}\n"
        f"  compass: {{topic: /imu, message: {IMU}, measures: [yaw]}}"
    )
    reading = raw(message(IMU, NOW, orientation=turned(yaw=1), angular_velocity=(0, 0, 2)))
    taken = take(Inputs(config, Drops(), print, str), "/imu", reading, NOW)
    assert {each.source_id: each.value[0] for each in taken} == pytest.approx({"gyro": 2, "compass": 1})


def test_an_upside_down_imu_is_turned_by_its_mount_or_by_tf_static():
    fields = {"orientation": turned(math.pi, 0, 1), "angular_velocity": (0, 0, 2)}
    from_tf = Feed(IMU)
    assert from_tf.send("imu", **fields) is None
    assert "it is on 'imu', and the base is 'base_link'" in from_tf.drops.describe("wrong_frame")
    from_tf.inputs.frames.add("/tf_static", raw(static_transform("base_link", "plate", roll=math.pi)), from_tf.drops)
    from_tf.inputs.frames.add("/tf_static", raw(static_transform("plate", "imu")), from_tf.drops)
    assert from_tf.send("imu", **fields).value == pytest.approx([1, -2])
    assert Feed(IMU, f"mount: {{rpy: [{math.pi}, 0, 0]}}").send("imu", **fields).value == pytest.approx([1, -2])


@pytest.mark.parametrize(
    "change",
    [
        {"angular_velocity": (1, 2, 3)},
        {"angular_velocity": (0, math.nan, 0)},
        {"angular_velocity": (math.nan, 2, 1)},
        {"angular_velocity_covariance": diagonal(4, 5, 6)},
        {"angular_velocity_covariance": diagonal(-1, 1, 1)},
        {"frame": "imv"},
        {"frame": "base_link"},
        {"roll": 0.5},
    ],
)
def test_after_many_alike_a_message_that_differs_is_read_as_a_first_one_would_be(change):
    def last(earlier, roll=None, **fields):
        feed = Feed(IMU, "measures: [yaw_rate]")
        usual = {"frame": "imu", "angular_velocity": (0.1, 0.2, 0.3), "angular_velocity_covariance": diagonal(1, 2, 3)}
        take_static(feed, roll=1.0)
        assert all(feed.send(**usual) for _ in range(earlier))
        if roll:
            take_static(feed, roll=roll)
        found = feed.send(**usual | fields)
        return found and (list(found.value), found.covariance.tolist()), feed.drops.by_reason()

    def take_static(feed, roll):
        feed.inputs.frames.add("/tf_static", raw(static_transform("base_link", "imu", roll=roll)), feed.drops)

    assert last(5, **change) == last(0, **change) != last(5)


@pytest.mark.parametrize("quaternion", [(0.2, -0.4, 1.0, -1.6), (0, 0, 0, 0), (math.nan, 0, 0, 1)])
def test_after_many_alike_an_orientation_is_read_as_a_first_one_would_be(quaternion):
    def last(earlier):
        keys = "measures: [roll, pitch, yaw, yaw_rate], mount: {rpy: [0.3, -1, 2]}"
        feed = Feed(IMU, keys, top="model: {type: spatial}")
        usual = {"angular_velocity": (0.1, 0.2, 0.3), "orientation_covariance": diagonal(1, 2, 3)}
        assert all(feed.send(orientation=(0, 0, 0, 1), **usual) for _ in range(earlier))
        found = feed.send(orientation=quaternion, **usual)
        return [*found.value, *found.covariance.ravel()]

    assert last(5) == pytest.approx(last(0), abs=1e-12)


@pytest.mark.parametrize(
    ("model", "measures"), [("planar", "x, y, yaw"), ("spatial", "x, y, z, yaw"), ("spatial", "x, roll, pitch, yaw")]
)
@pytest.mark.parametrize("moved", [False, True])
def test_after_many_alike_a_pose_is_read_as_a_first_one_would_be(model, measures, moved):
    def last(earlier):
        keys = f"measures: [{measures}], mount: {{xyz: [1, 0, 0], rpy: [0.3, -1, 2]}}"
        feed = Feed(POSE, keys, top=f"model: {{type: {model}}}\nframes: {{world: map}}")
        usual = {"pose__covariance": diagonal(1, 2, 3, 4, 5, 6)}
        place(feed, yaw=1.0)
        assert all(feed.send("mocap", pose__pose__orientation=turned(), **usual) for _ in range(earlier))
        if moved:
            place(feed, yaw=2.0)
        found = feed.send("mocap", pose__pose__position=(1, 2, 3), pose__pose__orientation=turned(0.1, 0.2, 3), **usual)
        return [*found.value, *found.covariance.ravel()]

    def place(feed, yaw):
        link = static_transform("map", "mocap", (10, 20, 30), roll=0.2, yaw=yaw)
        feed.inputs.frames.add("/tf_static", raw(link), feed.drops)

    assert last(5) == pytest.approx(last(0), abs=1e-12)


def test_a_lever_arm_moves_the_position_and_the_velocity_that_a_sensor_expects():
    measurement = Feed(ODOMETRY, "measures: [x, y, vx, vy], mount: {xyz: [1, 0, 0]}").send()
    assert measurement.observation.observe(np.array([5, 5, math.pi / 2, 1, 0, 2]))[0] == pytest.approx([5, 6, 1, 2])


def test_a_pose_in_another_frame_is_converted_or_refused_by_name():
    feed = Feed(POSE, top="model: {type: planar}\nframes: {world: map}")
    fields = {
        "pose__pose__position": (1, 0),
        "pose__pose__orientation": turned(),
        "pose__covariance": diagonal(1, 4, 1, 1, 1, 1),
    }
    assert feed.send("mocap", **fields) is None
    assert "it is in 'mocap', and the estimate in 'map'" in feed.drops.describe("wrong_frame")
    feed.inputs.frames.add("/tf_static", raw(static_transform("map", "mocap", (10, 0, 0), yaw=math.pi / 2)), feed.drops)
    measurement = feed.send("mocap", **fields)
    assert measurement.value == pytest.approx([10, 1, math.pi / 2])
    assert measurement.covariance == pytest.approx(np.diag([4, 1, 1]))


def test_without_a_configured_world_the_first_frame_is_it():
    feed = Feed(POINT)
    assert [feed.send(frame) is None for frame in ("map", "/map", "odom")] == [False, False, True]


def test_a_body_velocity_is_turned_to_the_world_for_a_model_without_heading():
    feed = Feed(ODOMETRY, "measures: [vx, vy]", top="")
    fields = {"child_frame_id": "base_link", "twist__twist__linear": (1, 0)}
    assert feed.send("odom", pose__pose__orientation=turned(yaw=math.pi / 2), **fields).value == pytest.approx([0, 1])
    assert feed.send("odom", **fields) is None


def test_a_fix_is_east_and_north_of_the_first_good_one_or_of_the_datum():
    feed = Feed(FIX)
    assert feed.send(latitude=10.0, longitude=10.0, status__status=-1) is None
    assert feed.send() is None
    assert feed.send(latitude=0.0, longitude=10.0, altitude=math.nan).value == pytest.approx([0, 0])
    assert feed.send(latitude=0.001, longitude=10.001).value == pytest.approx([111.319, 110.574], abs=0.01)
    assert feed.drops.by_reason() == {"no_reading": 2}
    fixed = Feed(FIX, top="model: {type: planar}\ndatum: [0, 10, 0]")
    assert fixed.send(latitude=0.001, longitude=10.0).value == pytest.approx([0, 110.574], abs=0.01)


@pytest.mark.parametrize("absent", [{}, {"orientation": turned(yaw=1), "orientation_covariance": diagonal(-1, 0, 0)}])
def test_an_imu_without_an_orientation_still_gives_its_yaw_rate(absent):
    measurement = Feed(IMU, "covariance: 0.5").send(angular_velocity=(0, 0, 2), **absent)
    assert measurement.value[1] == 2
    assert measurement.covariance == pytest.approx(np.diag([1e12, 0.5]))
    assert Feed(IMU, "measures: [yaw]").send(**absent) is None


@pytest.mark.parametrize("distance", [math.inf, -math.inf, math.nan, 0.1, 11.0])
def test_a_range_outside_its_limits_is_no_reading(distance):
    feed = Feed("sensor_msgs/msg/Range", "measures: [x]")
    assert feed.send(range=distance, min_range=0.2, max_range=10.0) is None
    assert feed.drops.by_reason() == {"no_reading": 1}


@pytest.mark.parametrize(
    ("variance", "used"), [(0, 0.01), (-1, 0.01), (math.nan, 0.01), (1e308, 1e12), (math.inf, 1e12)]
)
def test_an_unusable_variance_is_replaced_said_once_and_can_be_overridden(variance, used):
    feed, covariance = Feed(POSE, "measures: [x, y]"), diagonal(variance, 4, 0, 0, 0, 0)
    for _ in range(3):
        assert feed.send(pose__covariance=covariance).covariance == pytest.approx(np.diag([used, 4]))
    assert len(feed.said) == 1
    assert feed.said[0].startswith("source 's'")
    assert feed.said[0].endswith("set its `covariance`")
    configured = Feed(POSE, "measures: [x, y], covariance: 2")
    assert configured.send(pose__covariance=covariance).covariance == pytest.approx(2 * np.eye(2))
    assert not configured.said


@pytest.mark.parametrize(("cross", "kept"), [(0.5, 0.5), (1, 0), (math.nan, 0)])
def test_a_correlation_is_kept_unless_it_is_singular(cross, kept):
    covariance = np.eye(6)
    covariance[0, 1] = covariance[1, 0] = cross
    assert Feed(POSE, "measures: [x, y]").send(pose__covariance=covariance.ravel()).covariance[0, 1] == kept


def test_a_zero_stamp_becomes_the_time_of_arrival_and_a_clock_ahead_is_named():
    feed = Feed(POINT, "covariance: 1")
    assert [feed.send(stamp=stamp).stamp for stamp in (0, 0, NOW + 3 * SECOND)] == [NOW, NOW, NOW + 3 * SECOND]
    assert ["zero stamps" in feed.said[0], "3 s ahead" in feed.said[1], len(feed.said)] == [True, True, 2]


def test_a_source_on_its_own_topic_cannot_speak_as_another_nor_another_as_it():
    drops = Drops()
    inputs = Inputs(config_of("topics: [/all]\nsources: {mine: {topic: /own}}"), drops, print, str)
    heard = [
        (topic, each.source_id)
        for topic in ("/own", "/all")
        for name in ("mine", "other")
        for each in take(inputs, topic, encode_measurement(Measurement(NOW, name, [1])), NOW)
    ]
    assert heard == [("/own", "mine"), ("/all", "other")]
    assert drops.by_reason() == {"wrong_topic": 2}


def test_one_topic_under_two_spellings_cannot_have_two_types():
    config = config_of(
        f"model: {{type: planar}}\nsources:\n  a: {{topic: odom, message: {IMU}}}\n  b: {{topic: /odom}}"
    )
    with pytest.raises(ConfigError, match="a topic has one"):
        Inputs(config, Drops(), print, lambda topic: "/" + topic.lstrip("/"))


@pytest.mark.parametrize(("top", "heard", "warnings"), [("", 3, 1), ("frames: {world: map}", 1, 0)])
def test_our_own_message_in_another_frame_is_never_fused_silently(top, heard, warnings):
    said, plain = [], encode_measurement(Measurement(NOW, "a", [1]))
    inputs = Inputs(config_of(top or "rate: 10"), Drops(), said.append, str)
    framed = [plain[:12] + b"\4\0\0\0" + frame + b"\0" + plain[20:] for frame in (b"map", b"lab", b"lab")]
    assert sum(len(take(inputs, "/m", each, NOW)) for each in framed) == heard
    assert (inputs.frames.world, len(said)) == ("map", warnings)


def test_a_pattern_s_star_stays_within_one_name():
    inputs = Inputs(config_of("topics: [/*/measurements]"), Drops(), print, str)
    assert [inputs.matches(topic) for topic in ("/r1/measurements", "/measurements", "/a/b/measurements")] == [
        True,
        False,
        False,
    ]


PRESSURE, FIELD = "sensor_msgs/msg/FluidPressure", "sensor_msgs/msg/MagneticField"
SPATIAL = "model: {type: spatial}"


@pytest.mark.parametrize(
    ("fluid", "pascals", "heights"),
    [("air", [101_325, 101_205], [0, 10]), ("sea_water", [201_844], [-10]), ("fresh_water", [199_097], [-10])],
)
def test_a_pressure_is_a_height(fluid, pascals, heights):
    feed = Feed(PRESSURE, f"fluid: {fluid}", SPATIAL)
    assert [feed.send(fluid_pressure=each).value[0] for each in pascals] == pytest.approx(heights, abs=0.01)


def test_on_a_level_robot_a_magnetic_field_is_a_heading_from_east():
    assert Feed(FIELD).send(magnetic_field=(2e-5, 0, -4e-5)).value == pytest.approx([math.pi / 2])


@pytest.mark.parametrize(
    ("kind", "fields", "reason"),
    [
        (PRESSURE, {"fluid_pressure": math.nan}, "bad_value"),
        (PRESSURE, {"fluid_pressure": 0.0}, "bad_value"),
        (PRESSURE, {"fluid_pressure": 3e5}, "bad_value"),
        (FIELD, {"magnetic_field": (0, 0, 0)}, "no_reading"),
        (FIELD, {"magnetic_field": (math.inf, 0, 0)}, "bad_value"),
    ],
)
def test_an_impossible_pressure_or_field_is_counted(kind, fields, reason):
    feed = Feed(kind, top=SPATIAL)
    assert (feed.send(**fields), feed.drops.by_reason()) == (None, {reason: 1})


@pytest.mark.parametrize(("status", "used"), [(-2, True), (-1, False), (0, True)])
def test_only_a_status_of_no_fix_means_no_fix(status, used):
    fix = Feed("sensor_msgs/msg/NavSatFix").send(latitude=48.0, longitude=11.0, status__status=status)
    assert (fix is not None) == used


@pytest.mark.parametrize(("measures", "used"), [("x, y, yaw", True), ("x, y, vx", False)])
def test_odometry_s_pose_needs_no_link_from_its_child_frame(measures, used):
    feed = Feed("nav_msgs/msg/Odometry", f"measures: [{measures}]")
    pose = feed.send("odom", child_frame_id="lidar", pose__pose__position=(1, 2, 0), pose__pose__orientation=turned())
    assert (pose is not None) == used
    assert any("taken to be at 'base_link'" in text for text in feed.said) == used


@pytest.mark.parametrize("model", ["planar", "spatial"])
def test_a_magnetometer_s_two_level_axes_give_a_heading(model):
    feed = Feed("sensor_msgs/msg/MagneticField", top=f"model: {{type: {model}}}")
    variances = diagonal(1e-12, 1e-12, np.nan)
    reading = feed.send(magnetic_field=(2e-5, 2e-5, np.nan), magnetic_field_covariance=variances)
    assert (reading.value[0], reading.covariance[0, 0]) == pytest.approx((np.pi / 4, 1e-12 / 8e-10))
    assert feed.send(magnetic_field=(2e-5, np.nan, 2e-5)) is None
