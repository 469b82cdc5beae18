"""The live view, against real nodes."""

import re
import time

from support.browser import PHONE, chromium, of_plot, tab
from support.files import SECOND, summary
from support.watching import address_of, post, sources_at

HOSTILE = "<img src=x onerror=alert(1)>"
UNKNOWN_START = """
model: {type: constant_velocity, process_noise: [0, 0, 0.05, 0.05]}
sources: {default: {measures: [x, y], covariance: 0.09}}
"""


def row_of(page, name):
    return page.locator(".row:visible", has=page.locator(".name", has_text=re.compile(f"^{re.escape(name)}$")))


def await_verdict(page, name, verdict):
    row_of(page, name).locator(".verdict", has_text=re.compile(f"^{verdict}$")).wait_for()


def test_a_browser_breaks_a_source_sees_it_named_and_mends_it(ros):
    from diagnostic_msgs.msg import DiagnosticArray

    from srwo_ros.nodes.source import LATCHED
    from support.ros import latest, stamp_of, status_of

    watch = ros.start("watch")
    url = address_of(ros, watch)
    with chromium() as browser, tab(browser, url) as page:
        page.get_by_text(f"No observer has been found in ROS_DOMAIN_ID={ros.id}").wait_for()
        in_rover = "-r", "__ns:=/rover"
        observer = ros.observer(UNKNOWN_START, *in_rover)
        playing = "-p", "scenario:=clean", "-p", f"start:={time.time()}", "-p", "truth_topic:=truth"
        ros.start("source", "--ros-args", *in_rover, *playing)
        await_verdict(page, "rover/s03", "trusted")
        page.locator("#error output", has_text=" m").wait_for()
        assert of_plot(page.locator("#map"), 'named("bodies")[0].data_source.data.name') == ["rover"]

        # The stamps of the data time it, and these come from ROS, so that a slow browser does not count.
        faults, (_, weights) = [], ros.outputs("/rover")
        ros.node.create_subscription(DiagnosticArray, "/rover/source/faults", faults.append, LATCHED)
        ros.until(lambda: faults and weights and latest(weights)["s03"].count > 40)
        row_of(page, "rover/s03").get_by_role("button", name="break").click()
        await_verdict(page, "rover/s03", "distrusted: biased")
        assert "1 of 12 sources distrusted: rover/s03 (biased)" in page.inner_text("#headline")
        ros.until(lambda: len(faults) == 2 and status_of(weights, "s03") == "distrusted")
        named = next(each for each in weights if status_of([each], "s03") == "distrusted")
        assert 0 <= stamp_of(named) - stamp_of(faults[1]) <= 3 * SECOND

        row_of(page, "rover/s03").get_by_role("button", name="mend").click()
        await_verdict(page, "rover/s03", "trusted")
        row_of(page, "rover/s04").get_by_role("button", name="ban").click()
        await_verdict(page, "rover/s04", "banned")
        row_of(page, "rover/s04").get_by_role("button", name="trust").click()
        await_verdict(page, "rover/s04", "trusted")
        page.fill("#size", "-1")
        row_of(page, "rover/s05").get_by_role("button", name="break").click()
        page.locator("#answer.bad", has_text="size").wait_for()

        publisher = ros.publisher("/rover/measurements")
        ros.until(lambda: row_of(page, f"rover/{HOSTILE}").count(), lambda: ros.send(publisher, HOSTILE, (0, 0)))
        assert not page.locator("img").count()
        page.set_viewport_size({"width": PHONE, "height": 800})
        page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")

        assert ros.finish(observer, interrupt=True) == 0
        page.get_by_text("/rover/observer has left the ROS graph").wait_for()
        ros.observer(UNKNOWN_START, *in_rover)
        page.locator("#notice").wait_for(state="hidden")
        assert ros.finish(watch, interrupt=True) == 0
        page.get_by_text("The server does not answer").wait_for()
    assert "Traceback" not in ros.log(watch)


def test_it_subscribes_only_while_a_page_asks(ros):
    def listeners():
        return [ros.node.count_subscribers(f"/{topic}") for topic in ("state", "weights", "markers", "diagnostics")]

    ros.observer()
    url = address_of(ros, ros.start("watch"))
    ros.publisher()
    assert listeners() == [0] * 4
    ros.until(lambda: listeners() == [1] * 4, lambda: post(url, "/frame"))
    ros.until(lambda: any("no measurement" in each["text"] for each in post(url, "/frame")["findings"]))
    refusal = post(url, "/act", action="ban", node="/elsewhere", source="a")
    assert refusal == {"is_done": False, "message": "'/elsewhere' is not on the graph"}
    ros.until(lambda: listeners() == [0] * 4)


def test_a_source_node_s_parameters_are_live_and_a_remapped_pose_is_a_truth(ros):
    from geometry_msgs.msg import PoseStamped
    from rcl_interfaces.srv import SetParameters
    from rclpy.parameter import Parameter

    def set_parameter(name, value):
        parameter = Parameter(name, value=value).to_parameter_msg()
        return ros.call(SetParameters, "/source/set_parameters", parameters=[parameter]).results[0]

    def fault_of(source):
        played = sources_at(url).get(source, {}).get("played", {})
        return played.get("fault"), played.get("size")

    def send_truth():
        pose = PoseStamped()
        pose.header.stamp, pose.pose.position.x = ros.node.get_clock().now().to_msg(), 1e6
        truth.publish(pose)

    ros.observer(UNKNOWN_START)
    ros.start("source", "--ros-args", "-p", "scenario:=clean", "-p", "source_id:=s00")
    url = address_of(ros, ros.start("watch", "--ros-args", "-r", "/truth:=/mocap/pose"))
    changes = [("size", 12), ("fault", "noisy"), ("sources.more.like", "s00")]
    changes += [("sources.more.size", 2), ("sources.more.size", 2.5), ("sources.more.fault", "bias")]
    assert all(set_parameter(*each).successful for each in changes)
    ros.until(lambda: (fault_of("s00"), fault_of("more")) == (("noisy", 12), ("bias", 2.5)))
    assert "did you mean 'fault'" in set_parameter("falt", "bias").reason
    assert not set_parameter("seed", 1).successful

    truth = ros.node.create_publisher(PoseStamped, "/mocap/pose", 10)
    tracks = ros.until(lambda: "truth" in (found := post(url, "/frame")["bodies"][0]["tracks"]) and found, send_truth)
    assert tracks["estimate"]["error"] > 1e5


def test_a_demo_s_results_hold_after_clicks_and_its_rivals_keep_to_their_own_topics(ros, srwo):
    demo = ros.start("demo", "robot", "--compare", "--stay", "--duration", 1, "--output", "out")
    url = address_of(ros, demo)

    def press(action, source, **more):
        node = ros.until(lambda: sources_at(url).get(source, {}).get("played"))["node"]
        assert post(url, "/act", action=action, node=node, source=source, **more)["is_done"]

    def errors():
        bodies = post(url, "/frame")["bodies"]
        return {label: each.get("error") or 0 for body in bodies for label, each in body["tracks"].items()}

    press("add", "gnss")
    ros.until(lambda: "gnss_2" in sources_at(url) and post(url, "/frame")["demo"]["elapsed"] > 5)
    press("fault", "gnss_2", fault="bias", size=100)
    ros.until(lambda: errors().get("all_active", 0) > 8)
    assert set(errors()) == {"estimate", "truth", "paper", "all_active"}
    assert [ros.node.count_publishers(topic) for topic in ("/state", "/odometry/filtered", "/markers")] == [1] * 3
    assert post(url, "/act", action="end")["is_done"]
    assert ros.finish(demo) == 0

    # An oracle that took the added source's readings for valid would be as far out as all-active.
    result = summary(ros.folder / "out")
    assert result["errors"]["oracle"] < result["errors"]["all_active"] / 2
    files = [ros.folder / "out" / name for name in ("measurements.csv", "config.yaml")]
    assert srwo("replay", files[0], "--config", files[1], "--output", ros.folder / "again").status == 0
    assert "gnss_2" in summary(ros.folder / "again")["sources"]
