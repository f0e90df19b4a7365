"""ArduSub and ArduRover: their mixers, channels and parameters, and the MAVLink driver. No ROS is used here."""
