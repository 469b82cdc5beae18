# A Nav2 robot: wheel odometry for the motion, and AMCL for the pose in the map.
rate: 20
frames:
  world: map
  publish_tf: false   # AMCL publishes map -> odom itself
model: {type: planar}
sources:
  wheels:
    topic: /odom
    message: nav_msgs/msg/Odometry
    measures: [vx, vy, yaw_rate]
  amcl:
    topic: /amcl_pose
    message: geometry_msgs/msg/PoseWithCovarianceStamped
    measures: [x, y, yaw]
