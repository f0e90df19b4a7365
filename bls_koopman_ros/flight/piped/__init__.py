"""A flight where there is no ROS: the parts as processes that are joined by pipes."""
