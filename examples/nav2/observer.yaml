# A Nav2 robot: wheel odometry for the motion, and AMCL for the pose in the map.
rate: 20
frames:
  world: map
  publish_tf: false   # AMCL publishes map -> odom itself
model:
  type: planar
  process_noise: [0.001, 0.001, 0.001, 0.5, 0.5, 1.0]
sources:
  wheels:
    topic: /odom
    message: nav_msgs/msg/Odometry
    measures: [vx, vy, yaw_rate]
    covariance: [0.001, 0.0001, 0.001]   # this driver declares zeros
  amcl:
    topic: /amcl_pose
    message: geometry_msgs/msg/PoseWithCovarianceStamped
    measures: [x, y, yaw]
