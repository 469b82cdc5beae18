"""ROS-shaped objects to and from core types, by duck typing, so that rclpy and bags share one path."""
