"""Thin rclpy shells. This is the only room that imports rclpy."""
