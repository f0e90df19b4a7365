"""The only package that imports rclpy: read, step, publish."""
