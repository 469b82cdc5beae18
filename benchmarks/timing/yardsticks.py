"""The programs that ours is timed beside. They import nothing of ours."""

BARE_DECODING = """
import sys
from pathlib import Path
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

with AnyReader([Path(sys.argv[1])], default_typestore=get_typestore(Stores.ROS2_JAZZY)) as reader:
    for connection, _, raw in reader.messages():
        reader.deserialize(raw, connection.msgtype)
"""

GATED_FILTERPY = """
import csv
from itertools import groupby
import numpy as np
from filterpy.kalman import KalmanFilter

kalman = KalmanFilter(6, 3)
kalman.F, kalman.Q = np.eye(6) + 0.1 * np.eye(6, k=3), np.diag([0, 0, 0, 0.005, 0.005, 0.005])
kalman.H, kalman.R = np.eye(3, 6), 0.09 * np.eye(3)
with open("log.csv") as source, open("filterpy.csv", "w") as target:
    rows = csv.reader(source)
    next(rows)
    for stamp, tick in groupby(rows, key=lambda row: row[0]):
        kalman.predict()
        for row in tick:
            value = np.array(row[2:], dtype=float)
            innovation = value - (kalman.H @ kalman.x).ravel()
            if innovation @ np.linalg.solve(kalman.H @ kalman.P @ kalman.H.T + kalman.R, innovation) < 16.27:
                kalman.update(value)
        print(stamp, *kalman.x.ravel(), sep=",", file=target)
"""
"""What one would write by hand for the crowd, with a chi-square gate at 0.999."""

PLAIN_NODE = """
import sys
import rclpy
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu, NavSatFix

rate, *topics = sys.argv[1:]
rclpy.init()
node = rclpy.create_node("plain")
for topic in topics:
    node.create_subscription({"/imu": Imu, "/odom": Odometry, "/fix": NavSatFix}[topic], topic, lambda _: None, 100)
publisher = node.create_publisher(Odometry, "odometry/filtered", 10)
node.create_timer(1 / float(rate), lambda: publisher.publish(Odometry()))
rclpy.spin(node)
"""
"""It takes the same messages as the observer, computes nothing, and publishes an empty Odometry."""
