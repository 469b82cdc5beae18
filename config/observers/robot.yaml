# A ground robot with wheels and an IMU, in place of robot_localization's ekf_node. Copy it and change the topics.
# It publishes odometry/filtered and odom -> base_link.
rate: 30.0
max_delay: 0.5          # seconds that a message may be late and still count at its own stamp
frames:
  world: odom           # map makes it publish map -> odom instead
  base: base_link
model:
  type: planar          # x, y, yaw, vx, vy, yaw_rate
  process_noise: [0.001, 0.001, 0.001, 0.5, 0.5, 1.0]   # variance per second
  initial_state: [0, 0, 0, 0, 0, 0]
  initial_covariance: [1.0e-6, 1.0e-6, 1.0e-6, 1, 1, 1]
sources:
  wheels:
    topic: odom
    message: nav_msgs/msg/Odometry
    measures: [vx, vy, yaw_rate]
  gyro:
    topic: imu/data
    message: sensor_msgs/msg/Imu
    measures: [yaw_rate]
    # Without a mount, the IMU's place comes from /tf_static.
    # mount: {xyz: [0, 0, 0.2], rpy: [0, 0, 0]}
    # covariance: 0.0004   # wins over the driver's
