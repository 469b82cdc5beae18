"""A bag whose recorder is on another clock than its sensors, and has stalled."""

from srwo_ros.logs.bags.bag import Bag
from srwo_ros.logs.bags.reader import timed_records
from srwo_ros.logs.bags.writer import bag_writer
from srwo_ros.wire.reader import header_stamp
from support.files import SECOND
from support.ground import START, TYPES, Drive

LATER = 40 * 86_400 * SECOND


def test_messages_that_the_recorder_held_up_are_put_back(tmp_path):
    drive, sent = Drive(), []
    stall, release = START + 10 * SECOND, START + 25 * SECOND
    for topic in ("imu", "fix"):
        for time, raw in drive.messages(topic):
            is_held = topic == "fix" and stall < time < release
            sent.append((release if is_held else time, time, topic, raw))
    with bag_writer(tmp_path / "bag.mcap", {f"/{name}": TYPES[name] for name in ("imu", "fix")}) as add:
        for recorded, _, topic, raw in sorted(sent):
            add(f"/{topic}", recorded + LATER, raw)

    messages = list(timed_records(Bag(tmp_path / "bag.mcap", print), ["/imu", "/fix"]))
    times = [time for time, _, _ in messages]
    assert (len(times), times) == (len(sent), sorted(times))
    assert max(time - header_stamp(raw) for time, _, raw in messages) <= SECOND
