# A DSRV with a slow fin and noisy sensors, at 10 Hz. Nothing is tuned.
period: 0.1
states:
  heave_rate: {topic: odom, type: nav_msgs/msg/Odometry, field: twist.twist.linear.z, scale: -1, unit: m/s}
  pitch_rate: {topic: odom, field: twist.twist.angular.y, scale: -1, unit: rad/s}
  distance: {topic: odom, field: pose.pose.position.x, invariant: true, unit: m}
  depth: {topic: odom, field: pose.pose.position.z, scale: -1, invariant: true, unit: m, min: 0, max: 1500}
  pitch: {topic: odom, field: pose.pose.orientation.pitch, scale: -1, unit: rad, min: -0.1745, max: 0.1745}
inputs:
  stern_plane:
    topic: fin_command
    type: sensor_msgs/msg/JointState
    field: "position[0]"
    unit: rad
    min: -0.349  # 20 degrees
    max: 0.349
    max_rate: 0.5235  # 30 degrees a second
controller:
  track: {depth: 1}
