"""rosbag2 in MCAP and sqlite3, and ROS 1 bags."""
