"""What differs between the robots of a fleet: their clocks, their mounts and their sources' keys."""

import math

import numpy as np
import pytest

from srwo_ros.config.keys import ConfigError
from srwo_ros.config.load import dump_config
from srwo_ros.config.robots import listed_sources, with_robots_of
from srwo_ros.core.models.sighting import Target
from srwo_ros.core.readings.drops import Drops
from srwo_ros.core.readings.measurement import Measurement
from srwo_ros.inputs.topics import Inputs
from srwo_ros.logs.bags.reader import BagLog
from srwo_ros.logs.bags.storage import absolute
from srwo_ros.logs.bags.writer import bag_writer
from srwo_ros.messages.own import MEASUREMENT, SIGHTING, encode_measurement
from srwo_ros.messages.transforms import TF_MESSAGE
from support.files import SECOND, config_of, replay, summary
from support.messages import NOW, message, raw, static_transform, take

FLEET = """
model: {type: planar}
robots: {r1: {}, r2: {}}
sources:
  "*/wheels": {measures: [vx, yaw_rate], covariance: 0.01}
  "*/pose": {measures: [x, y], covariance: 0.01}
  "*/camera": {type: range, covariance: 0.01}
"""
PROMPT = {"r1/wheels": (0, 0)}
TWIST = "geometry_msgs/msg/TwistStamped"


def messages(sources):
    """Each source has its clock's offset and its time in transit, or functions of the time that give them."""
    random, sent = np.random.default_rng(0), []
    for step in range(200):
        for name, keys in sources.items():
            offset, transit = (each(step / 10) if callable(each) else each for each in keys)
            valid, target = NOW + step * SECOND // 10, Target("r1") if "camera" in name else None
            content = encode_measurement(
                Measurement(valid + round(offset * SECOND), name, [step / 10, 0], None, target)
            )
            arrival = valid + round((transit + random.exponential(0.005)) * SECOND)
            sent.append((arrival, "/sightings" if target else "/measurements", content))
    return sorted(sent)


def errors(sources, config=FLEET, since=4, chunk=50):
    """The worst error in each source's stamps, and the warnings."""
    said, worst, sent = [], {}, messages(sources)
    inputs = Inputs(config_of(config), Drops(), said.append, absolute)
    for start in range(0, len(sent), chunk):
        for _, each in inputs.take(sent[start : start + chunk]):
            if each.value[0] >= since:
                error = abs((each.stamp - NOW) / SECOND - each.value[0])
                worst[each.source_id] = max(worst.get(each.source_id, 0), error)
    return worst, said


@pytest.mark.parametrize("offset", [0.15, 0.7, 3600, -0.5, -1.6, -3600])
def test_a_robot_s_clock_is_corrected_but_not_the_motion_capture_that_watches_it(offset):
    sources = PROMPT | {"r2/wheels": (offset, 0), "r2/camera": (offset, 0.2), "r2/pose": (0, 0)}
    worst, said = errors(sources)
    assert max(worst.values()) < 0.02
    assert any("the clock of r2" in each and ("s ahead" if offset > 0 else "s behind") in each for each in said)
    assert worst == errors(sources, chunk=1)[0]


@pytest.mark.parametrize(
    "sources",
    [
        PROMPT | {"r2/wheels": (0, 0), "r2/pose": (0, 0.6), "r2/camera": (0, 0.6)},
        PROMPT | {"r2/wheels": (0, 0.4), "r2/pose": (0, 0)},
        PROMPT | {"r2/wheels": (0, 0.4), "r2/pose": (0, 0.4), "r2/camera": (0, 0)},
        PROMPT | {"r2/pose": (0, 0.6)},
        PROMPT | {"r2/wheels": (0, lambda time: 0.5 + 0.15 * math.sin(7 * time))},
        PROMPT | {"r2/wheels": (0, lambda time: 0.6 * (time > 5))},
        {"r1/wheels": (0, 0.5), "r2/wheels": (0, 0.6)},
    ],
    ids=["slow sensors", "slow wheels", "quick camera", "slow fixes", "slow link", "link slows down", "all slow"],
)
def test_a_sound_clock_is_left_alone(sources):
    worst, said = errors(sources, since=0)
    assert max(worst.values()) < 1e-6
    assert not said


def test_one_wild_stamp_moves_no_other():
    assert errors(PROMPT | {"r2/wheels": (lambda time: 1.5 * (time == 3), 0)}, since=3.05)[0]["r2/wheels"] < 1e-6


def test_a_clock_that_is_set_right_is_followed():
    assert errors(PROMPT | {"r2/wheels": (lambda time: 0.7 * (time < 8), 0)}, since=10)[0]["r2/wheels"] < 1e-6


def test_a_steady_slow_link_can_be_declared_and_a_clock_that_was_mended_by_hand_is_not_mended_twice():
    config = FLEET.replace("r2: {}", "r2: {learn_clock: false}")
    assert errors(PROMPT | {"r2/wheels": (0, 0.5)}, config)[0]["r2/wheels"] < 1e-6
    for offset in (0.7, -0.7):
        config = FLEET + f"  r2/wheels: {{delay: {offset}}}"
        assert errors(PROMPT | {"r2/wheels": (offset, 0)}, config)[0]["r2/wheels"] < 1e-6


def test_a_clock_is_a_finding_and_max_delay_is_not_offered_for_it(srwo, tmp_path):
    with bag_writer(tmp_path / "in.mcap", {"/measurements": MEASUREMENT}) as add:
        for time, topic, content in messages(PROMPT | {"r2/wheels": (-1.6, 0)}):
            add(topic, time, content)
    assert replay(srwo, tmp_path, tmp_path / "in.mcap", FLEET).status == 0
    (finding,) = summary(tmp_path / "out")["findings"]
    assert finding["kind"] == "robot_clock"
    assert "r2 is 1.6 s behind" in finding["text"]


@pytest.mark.parametrize(("offset", "transit", "kind"), [(-0.6, 0, "robot_clock"), (0, 0.6, "slow_link")])
def test_sightings_tell_a_steady_slow_link_from_a_clock(srwo, tmp_path, offset, transit, kind):
    """r1 stands, and ranges to r2, which drives to and fro."""
    random, sent = np.random.default_rng(0), []
    for step in range(200):
        time, valid = step / 10, NOW + step * SECOND // 10
        still = Measurement(valid, "r1/wheels", random.normal([0, 0], 0.01))
        sighting = Measurement(valid, "r1/camera", random.normal([6 - math.cos(time)], 0.02), None, Target("r2"))
        moving = Measurement(valid + round(offset * SECOND), "r2/wheels", random.normal([math.sin(time), 0], 0.01))
        sent += [
            (valid, "/measurements", encode_measurement(still)),
            (valid, "/sightings", encode_measurement(sighting)),
        ]
        sent.append((valid + round(transit * SECOND), "/measurements", encode_measurement(moving)))
    with bag_writer(tmp_path / "in.mcap", {"/measurements": MEASUREMENT, "/sightings": SIGHTING}) as add:
        for time, topic, content in sorted(sent):
            add(topic, time, content)
    starts = "r1: {initial_state: [0, 0, 0, 0, 0, 0]}, r2: {initial_state: [5, 0, 0, 0, 0, 0]}"
    config = FLEET.replace("r1: {}, r2: {}", starts).replace("0.01", "0.0004")
    assert replay(srwo, tmp_path, tmp_path / "in.mcap", config).status == 0
    (finding,) = summary(tmp_path / "out")["findings"]
    assert (finding["kind"], finding["remedy"]) == (kind, {"robots.r2.learn_clock": False} if transit else None)


def test_a_lone_robot_has_a_topic_of_sightings():
    config = "model: {type: planar}\nlandmarks: {gate: {position: [4, 0]}}\nsources: {camera: {type: range}}"
    inputs = Inputs(config_of(config), Drops(), print, absolute)
    content = encode_measurement(Measurement(NOW, "camera", [4.0], None, Target("gate")))
    assert [each.observation for each in take(inputs, "/sightings", content, NOW)] == [Target("gate")]
    assert inputs.spare == {"/measurements", "/sightings"}


@pytest.mark.parametrize(
    ("text", "speeds"),
    [
        ('robots: {r1: {base: base_link}, r2: {base: base_link}}\nsources: {"*/s": {topic: speed, KEYS}}', [1, -1]),
        ("robots: {a: {base: base_link}}\nsources: {a/s: {topic: /r1/speed, KEYS}}", [1]),
        ("sources: {s: {topic: /r1/speed, KEYS}}", [1]),
    ],
)
def test_robots_with_the_same_frame_ids_each_get_their_own_mounts(tmp_path, text, speeds):
    types = {
        f"/{robot}/{end}": kind for robot in ("r1", "r2") for end, kind in (("tf_static", TF_MESSAGE), ("speed", TWIST))
    }
    with bag_writer(tmp_path / "in.mcap", types) as add:
        for place, (robot, yaw) in enumerate((("r1", 0), ("r2", math.pi))):
            add(f"/{robot}/tf_static", NOW + place, raw(static_transform("base_link", "flow", yaw=yaw)))
            add(f"/{robot}/speed", NOW + place, raw(message(TWIST, NOW, "flow", twist__linear=(1, 0, 0))))
    config = config_of("model: {type: planar}\n" + text.replace("KEYS", f"message: {TWIST}, measures: [vx]"))
    found = [each.value[0] for _, each in BagLog(tmp_path / "in.mcap", config, print).arrivals()]
    assert found == pytest.approx(speeds)


def test_a_partial_entry_takes_the_rest_from_the_one_for_every_robot():
    every = f'"*/s": {{topic: speed, message: {TWIST}, measures: [vx], delay: 0.2, mount: {{xyz: [1, 0, 0]}}}}'
    own = "r1/s: {scale: [2], delay: 0, mount: {rpy: [0, 0, 1]}}, r3/s: {type: linear, measures: [x]}"
    config = config_of(
        f"model: {{type: planar}}\nrobots: {{r1: {{}}, r2: {{}}, r3: {{}}}}\nsources: {{{every}, {own}}}"
    )
    first, second, third = (listed_sources(config)[f"r{number}/s"] for number in (1, 2, 3))
    assert (first.topic, first.scale, first.delay, first.mount.xyz) == ("/r1/speed", (2,), 0, (1, 0, 0))
    assert (second.scale, second.delay, second.mount.rpy, third.topic) == (None, 0.2, None, "")
    assert listed_sources(config_of(dump_config(config)))["r1/s"] == first


def test_a_partial_entry_may_be_of_a_robot_that_is_yet_to_be_found_but_not_of_a_misspelt_one():
    text = f'model: {{type: planar}}\nsources: {{"*/s": {{topic: speed, message: {TWIST}}}, r1/s: {{delay: 0.1}}}}'
    assert listed_sources(with_robots_of(config_of(text), ["/r1/speed"]))["r1/s"].delay == 0.1
    with pytest.raises(ConfigError, match="under `robots`"):
        config_of(text + "\nrobots: {robot1: {}}")
