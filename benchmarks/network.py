"""Sources and observer on separate hosts, with 30% loss and a 10 s partition: sudo python benchmarks/network.py

The hosts are two network namespaces joined by one link, so nothing leaves this machine. It needs iproute2 and nftables.
"""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack

HOSTS = {f"srwo{os.getpid()}{side}": f"10.99.0.{number}" for number, side in enumerate("ab", 1)}
PHASES = (
    ("no loss", 15, 0),
    ("30% loss", 20, 30),
    ("partition", 10, 100),
    ("first 5 s after", 5, 30),
    ("30% loss again", 25, 30),
)
ENVIRONMENT = os.environ | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_DOMAIN_ID": "7"}
# Shared memory would go around the link.
ENVIRONMENT["FASTDDS_BUILTIN_TRANSPORTS"] = "UDPv4"


def on(host: str, *command: str) -> list[str]:
    return ["ip", "netns", "exec", host, *command]


def connect(stack: ExitStack) -> None:
    for host in HOSTS:
        subprocess.run(["ip", "netns", "add", host], check=True)
        stack.callback(subprocess.run, ["ip", "netns", "delete", host])
    first, second = HOSTS
    subprocess.run(f"ip link add wire netns {first} type veth peer name wire netns {second}".split(), check=True)
    for host, address in HOSTS.items():
        for command in (
            f"addr add {address}/24 dev wire",
            "link set wire up",
            "link set lo up",
            "route add 224.0.0.0/4 dev wire",
        ):
            subprocess.run(on(host, "ip", *command.split()), check=True)


def lose(percent: int) -> None:
    """Drop this share of the packets, each way."""
    rule = f'iifname "wire" numgen random mod 100 < {percent} drop' if percent < 100 else 'iifname "wire" drop'
    script = f"flush ruleset\ntable ip lossy {{\nchain in {{\ntype filter hook input priority 0\n{rule}\n}}\n}}\n"
    for host in HOSTS:
        subprocess.run(on(host, "nft", "-f", "-"), input=script, text=True, check=True)


def listen(start: float) -> None:
    """On the observer's host: print each tick's error, and who is distrusted."""
    import numpy as np
    import rclpy

    from srwo_ros.frames.tree import stamp_of
    from srwo_ros.msg import SourceWeights, StateEstimate
    from srwo_ros.sim.scenario import load_scenario
    from srwo_ros.sim.simulation import Simulation

    simulation, distrusted = Simulation(load_scenario("bias"), 0, round(start * 1e9)), []

    def take_state(message: StateEstimate) -> None:
        stamp = stamp_of(message.header)
        truth = simulation.world.at(simulation.grid.tick_of(stamp) - simulation.first_tick)
        print(json.dumps([stamp / 1e9, np.linalg.norm(truth[:2] - message.state[:2]), distrusted]), flush=True)

    def take_weights(message: SourceWeights) -> None:
        distrusted[:] = sorted(each.source_id for each in message.sources if each.status == "distrusted")

    rclpy.init()
    node = rclpy.create_node("listener")
    node.create_subscription(StateEstimate, "state", take_state, 100)
    node.create_subscription(SourceWeights, "weights", take_weights, 100)
    while time.time() < start + sum(seconds for _, seconds, _ in PHASES):
        rclpy.spin_once(node, timeout_sec=0.1)


def main() -> None:
    from srwo_ros.nodes.processes import command_line
    from srwo_ros.sim.graph import scenario_nodes
    from srwo_ros.sim.scenario import load_scenario

    start, (sensors, server), spans = round(time.time()) + 15, HOSTS, []
    with ExitStack() as stack:
        connect(stack)
        for node in scenario_nodes(load_scenario("bias"), 0, start):
            command = on(server if node.executable == "observer" else sensors, *command_line(node))
            stack.callback(stack.enter_context(subprocess.Popen(command, env=ENVIRONMENT)).terminate)
        command = on(server, sys.executable, __file__, str(start))
        listener = stack.enter_context(subprocess.Popen(command, env=ENVIRONMENT, stdout=subprocess.PIPE))
        time.sleep(start - time.time())
        for name, seconds, percent in PHASES:
            lose(percent)
            spans.append((name, time.time(), time.time() + seconds))
            time.sleep(seconds)
        ticks = [json.loads(line) for line in listener.communicate()[0].splitlines()]
    print("s08 to s11 are biased.\n\n| phase | RMSE | distrusted at its end |\n|---|---|---|")
    for name, began, ended in spans:
        _, errors, distrusted = zip(*(tick for tick in ticks if began <= tick[0] < ended), strict=True)
        rmse = (sum(error**2 for error in errors) / len(errors)) ** 0.5
        print(f"| {name} | {rmse:.2f} | {', '.join(distrusted[-1]) or 'none'} |")


if __name__ == "__main__":
    listen(float(sys.argv[1])) if sys.argv[1:] else main()
