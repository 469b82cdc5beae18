import json
import os
import sys
from itertools import count

import numpy as np
import pytest

from srwo_ros.config.teams import ConfiguredTeam
from srwo_ros.core import Measurement
from srwo_ros.core.team.setting import LONE
from srwo_ros.logs.state_file import StateFile, load_records, save_records
from support.files import PLANE, ROOT, SECOND, config_of, write

PEERS = """
model: {type: planar}
cooperation: peer
robots: {a: {}, b: {}}
sources: {"*/wheels": {measures: [vx, yaw_rate], covariance: 0.01}}
"""


def fresh(estimator="adaptive"):
    return ConfiguredTeam(config_of(f"{PLANE}estimator: {estimator}"))


def taught(kind="adaptive"):
    estimator, random = fresh(kind), np.random.default_rng(0)
    for stamp in range(0, 5 * SECOND, SECOND // 10):
        estimator.step(
            stamp,
            [Measurement(stamp, name, random.normal(3 * (name == "liar"), 0.1, 2)) for name in ("a", "b", "liar")],
        )
    estimator.ban("pest")
    return estimator


@pytest.mark.parametrize("kind", ["adaptive", "paper"])
def test_records_come_back_whole(tmp_path, kind):
    before, after = taught(kind), fresh(kind)
    StateFile(tmp_path / "new/trust.json", before, pytest.fail).save()
    assert StateFile(tmp_path / "new/trust.json", after, pytest.fail).load() == 4
    assert sorted(after.sources()) == sorted(before.sources())


def test_a_file_of_format_1_opens_and_the_liar_does_not_get_the_first_word(tmp_path):
    estimator = fresh()
    assert (
        load_records(
            write(tmp_path / "t.json", (ROOT / "test/fixtures/state_v1.json").read_bytes()), estimator, pytest.fail
        )
        == 4
    )
    for stamp in range(3600 * SECOND, 3600 * SECOND + SECOND // 2, SECOND // 10):
        estimator.step(stamp, [Measurement(stamp, "liar", (3, 3))])
    stamp += SECOND // 10
    tick = estimator.step(
        stamp, [Measurement(stamp, name, (3 * (name == "liar"),) * 2) for name in ("a", "b", "liar", "pest")]
    )
    assert tick.robots[LONE].state == pytest.approx([0, 0], abs=0.05)
    assert tick.dropped == [("banned", "pest")]


def test_a_file_of_format_1_loses_nothing_on_its_way_to_today_s(tmp_path):
    path, estimator = write(tmp_path / "t.json", (ROOT / "test/fixtures/state_v1.json").read_bytes()), fresh()
    old = json.loads(path.read_text())
    load_records(path, estimator, pytest.fail)
    save_records(path, estimator)
    new = json.loads(path.read_text())
    assert (new["format_version"], new["source_ids"]) == (3, old["source_ids"])
    renamed = {"welcome": "admission", "standing": "confirmation", "hearings": "comparisons"}
    assert {name: new["columns"][renamed.get(name, name)] for name in old["columns"]} == old["columns"]


def spoiled(**changes):
    def spoil(text):
        content = json.loads(text)
        for name, value in changes.items():
            (content["columns"] if name in content["columns"] else content)[name] = value
        return json.dumps(content)

    return spoil


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: text[: len(text) // 2],
        lambda text: "",
        lambda text: "[]",
        lambda text: "[" * 100_000,
        spoiled(format_version=4),
        spoiled(estimator="PaperEstimator"),
        spoiled(source_ids=["a", "a", "b", "c"]),
        spoiled(score=[float("nan")] * 4),
        spoiled(override=[99] * 4),
        spoiled(bias=[1, 2, 3, 4]),
        spoiled(reads=[[1]] * 4),
        spoiled(count=[1]),
        spoiled(calibration=[1]),
        spoiled(calibration={"a": {"known": [], "learned": {"x": {"kind": "offset"}}}}),
        spoiled(
            calibration={"a": {"known": [], "learned": {"x": {"kind": "offset", "mean": float("nan"), "variance": 1}}}}
        ),
        spoiled(calibration={"a": {"known": [], "learned": {"x": {"kind": "offset", "mean": "1", "variance": 1}}}}),
        spoiled(calibration={"a": {"known": [], "learned": {"x": {"kind": "scale", "mean": 0, "variance": -1}}}}),
    ],
)
def test_a_damaged_file_is_set_aside_named_and_never_overwritten(tmp_path, spoil):
    path, warnings = tmp_path / "trust.json", []
    save_records(path, taught())
    damaged = spoil(path.read_text())
    for _ in range(2):
        assert load_records(write(path, damaged), fresh(), warnings.append) == 0
    save_records(path, fresh())
    for number, warning in enumerate(warnings, 1):
        assert f"trust.json.set-aside-{number}" in warning
    assert [aside.read_text() for aside in tmp_path.glob("*set-aside*")] == [damaged] * 2


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_process_that_dies_at_any_call_of_saving_leaves_the_old_records_or_the_new(tmp_path):
    path, old, found = tmp_path / "trust.json", taught(), set()
    for moment in count():
        save_records(path, old)
        file = StateFile(path, new := fresh(), pytest.fail)
        file.load()
        new.ban("another")
        if not (child := os.fork()):
            calls = count()

            def die(frame, *_, calls=calls, moment=moment):
                if frame.f_globals is save_records.__globals__ and next(calls) == moment:
                    os._exit(1)

            try:
                sys.setprofile(die)
                file.save()
            finally:
                os._exit(0)
        died = os.waitpid(child, 0)[1]
        found.add((bool(died), load_records(path, fresh(), pytest.fail)))
        if not died:
            break
    assert found == {(True, 4), (True, 5), (False, 5)}
    assert list(tmp_path.iterdir()) == [path]


def started(path, robot, warnings):
    """A peer, and its state file, which it has loaded."""
    peer = ConfiguredTeam(config_of(PEERS), robot)
    file = StateFile(path, peer, warnings.append)
    file.load()
    return peer, file


def known_to(estimator):
    return [each.source_id for each in estimator.sources()]


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_peers_that_are_given_one_path_each_get_their_own_records_back(tmp_path, order):
    path, warnings = tmp_path / "trust.json", []
    for robot, (peer, file) in {robot: started(path, robot, warnings) for robot in "ab"}.items():
        peer.ban(f"{robot}/wheels")
        file.save()
    for robot in order:
        peer, file = started(path, robot, warnings)
        assert known_to(peer) == [f"{robot}/wheels"]
        file.save()
    assert sorted(each.name for each in tmp_path.iterdir()) == ["trust.b.json", "trust.json"]
    assert ["trust.b.json" in each for each in warnings] == [True]


@pytest.mark.parametrize("robots", ["b", "ab"])
def test_a_peer_leaves_a_stored_file_that_has_another_robot_s_records(tmp_path, robots):
    path, team = tmp_path / "trust.json", ConfiguredTeam(config_of(PEERS))
    for robot in robots:
        team.ban(f"{robot}/wheels")
    save_records(path, team)
    stored = path.read_bytes()
    peer, file = started(path, "a", [])
    file.save()
    assert (path.read_bytes(), known_to(peer)) == (stored, ["a/wheels"] if "a" in robots else [])


def test_live_peers_on_one_host_do_not_overwrite_each_other(ros):
    from srwo_ros.srv import ManageSource

    config = write(ros.folder / "peers.yaml", f"{PEERS}state_file: trust.json")
    peers = {robot: ros.observer(config, "-r", f"__ns:=/{robot}") for robot in "ab"}
    for robot in peers:
        assert ros.call(ManageSource, f"/{robot}/observer/ban_source", source_id=f"{robot}/wheels").success
    assert [ros.finish(each, interrupt=True) for each in peers.values()] == [0, 0]
    saved = [json.loads(each.read_text())["source_ids"] for each in ros.folder.glob("trust*.json")]
    assert sorted(saved) == [["a/wheels"], ["b/wheels"]]


def test_observers_in_two_namespaces_each_get_their_own_records_back(tmp_path):
    path = tmp_path / "trust.json"
    for name in ("left", "right"):
        (estimator := fresh()).ban(name)
        StateFile(path, estimator, lambda _: None, name).save()
    for name in ("right", "left"):
        StateFile(path, estimator := fresh(), pytest.fail, name).load()
        assert known_to(estimator) == [name]


def test_a_file_that_is_edited_while_the_observer_runs_is_kept(tmp_path):
    path, warnings = tmp_path / "trust.json", []
    file = StateFile(path, taught(), warnings.append)
    file.save()
    write(path, "edited")
    for _ in range(2):
        file.save()
    assert (path.read_text(), ["trust.2.json" in each for each in warnings]) == ("edited", [True])
    assert load_records(tmp_path / "trust.2.json", fresh(), pytest.fail) == 4


def test_a_symbolic_link_to_the_state_file_stays_one(tmp_path):
    save_records(target := tmp_path / "kept.json", taught())
    (link := tmp_path / "trust.json").symlink_to(target)
    file = StateFile(link, estimator := fresh(), pytest.fail)
    file.load()
    estimator.ban("another")
    file.save()
    assert (link.is_symlink(), load_records(target, fresh(), pytest.fail)) == (True, 5)


SIGHTED = """
model: {type: planar}
robots: {a: {}, b: {}}
targets: {ball: {type: constant_velocity}}
sources:
  "*/wheels": {measures: [vx, yaw_rate], covariance: 0.01}
  "*/gnss": {measures: [x, y], covariance: 0.01}
  "*/camera": {type: range_bearing, covariance: [0.01, 0.0004]}
"""


def released(folder, cooperation):
    """What release 0.1 saved after a/camera was banned, and both robots' wheels had read 5% high."""
    return write(folder / "trust.json", (ROOT / f"test/fixtures/state_{cooperation}_0.1.json").read_bytes())


@pytest.mark.parametrize(("cooperation", "own"), [("joint", ""), ("peer", "a")])
def test_a_released_team_s_file_keeps_its_bans_and_calibration(tmp_path, cooperation, own):
    path, config = released(tmp_path, cooperation), config_of(f"{SIGHTED}cooperation: {cooperation}")
    for _ in range(2):
        file = StateFile(path, team := ConfiguredTeam(config, own), pytest.fail)
        assert file.load()
        assert {each.source_id: each.status for each in team.sources()}["a/camera"] == "banned"
        team.step(SECOND, [Measurement(SECOND, "a/wheels", (1.05, 0))])
        scales = {(each.source_id, each.value): each.scale for each in team.calibrations()}
        assert scales["a/wheels", "vx"] == pytest.approx(1.05, abs=0.02)
        file.save()


def test_a_peer_leaves_a_released_joint_observer_s_file(tmp_path):
    stored = (path := released(tmp_path, "joint")).read_bytes()
    file = StateFile(path, ConfiguredTeam(config_of(f"{SIGHTED}cooperation: peer"), "a"), lambda _: None)
    file.load()
    file.save()
    assert (path.read_bytes(), file.path.name) == (stored, "trust.a.json")


def test_the_peer_that_hosts_a_target_keeps_its_file(tmp_path):
    path, config = tmp_path / "trust.json", config_of(f"{SIGHTED}cooperation: peer")
    for _ in range(2):
        file = StateFile(path, host := ConfiguredTeam(config, "a"), pytest.fail)
        file.load()
        host.ban("a/wheels")
        host.estimator_of("ball")
        file.save()
    assert list(tmp_path.iterdir()) == [path]
