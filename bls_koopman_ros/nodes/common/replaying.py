"""What the player and its controller must agree on. It needs no rclpy, so whatever starts them can import it."""

PREFIX = "replay"  # recorded commands are played too, so nothing is ever published under its own name
CONTROLLER_PARAMETERS = {"shadow": True, "topic_prefix": PREFIX, "use_sim_time": True}
