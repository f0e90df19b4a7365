"""The parts of a flight, with no ROS: each talks to the others through a `Port`."""
