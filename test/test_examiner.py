"""The live diagnosis, without a node."""

import gc
import time
import weakref

from srwo_ros.core.readings.drops import Drops
from srwo_ros.inputs.topics import Inputs
from srwo_ros.nodes.examiner import Examiner
from support.files import config_of
from support.ground import Drive, configuration


def test_what_a_look_has_read_is_freed_though_no_collection_comes_by_itself():
    config, drive, frames = config_of(configuration("odom:vx,yaw_rate imu:yaw_rate")), Drive(seconds=14), []
    drive.topics["imu"]["yaw_rate"] *= 57.3

    def fresh_inputs(config):
        inputs = Inputs(config, Drops(), print, lambda topic: "/" + topic.lstrip("/"))
        frames.append(weakref.ref(inputs.frames))
        return inputs

    examiner, deadline = Examiner(fresh_inputs, lambda config: config, print), time.monotonic() + 60
    examiner.review(config, [""])
    examiner.note(sorted((stamp, f"/{name}", raw) for name in ("odom", "imu") for stamp, raw in drive.messages(name)))
    gc.disable()
    try:
        while not examiner.findings and time.monotonic() < deadline:
            time.sleep(0.2)
            examiner.review(config, [""])
    finally:
        gc.enable()
    assert examiner.findings
    assert [each() for each in frames] == [None]
