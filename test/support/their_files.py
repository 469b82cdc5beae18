"""Parameter files as robot_localization's users write them."""

from srwo_ros.messages.axes import AXES


def mask(names):
    return str([name in names.split() for name in AXES]).lower()


_BOTH = f"""two_d_mode: true
    sensor_timeout: 0.1
    process_noise_covariance: {[0.05] * 15}
    odom0: odom
    odom0_config: {mask("vx vy vz")}
    odom0_queue_size: 10
    imu0: imu
    imu0_config: {mask("roll pitch yaw yaw_rate")}"""
DUAL = f"""
ekf_odom:
  ros__parameters:
    frequency: 10.0
    world_frame: odom
    {_BOTH}
ekf_map:
  ros__parameters:
    frequency: 20.0
    world_frame: map
    transform_time_offset: 0.1
    {_BOTH}
    odom1: odometry/gps
    odom1_config: {mask("x y")}
navsat_transform:
  ros__parameters:
    magnetic_declination_radians: 0.1
    yaw_offset: 1.5
    wait_for_datum: true
    datum: [48.0, 11.0, 0.0]
"""
