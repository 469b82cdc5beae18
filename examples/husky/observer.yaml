# A Husky with wheels, a gyro, a compass and GNSS. The gyro and the compass are one IMU, judged apart.
rate: 10
model: {type: planar}
sources:
  wheels: {topic: /husky_velocity_controller/odom, message: nav_msgs/msg/Odometry, measures: [vx, vy]}
  gyro:
    topic: /imu/data
    message: sensor_msgs/msg/Imu
    measures: [yaw_rate]
    mount: &imu {xyz: [0, -0.3, 0.52], rpy: [1.570796327, 0, -1.570796327]}
  compass: {topic: /imu/data, message: sensor_msgs/msg/Imu, measures: [yaw], mount: *imu}
  gnss: {topic: /fix, message: sensor_msgs/msg/NavSatFix, measures: [x, y]}
