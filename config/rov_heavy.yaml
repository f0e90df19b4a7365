# The ROV of rov.yaml behind a mixer of six axes, as a BlueROV2 Heavy is. Nothing is tuned.
period: 0.1
states:
  north: {topic: odom, type: nav_msgs/msg/Odometry, field: pose.pose.position.y, invariant: true, unit: m}
  east: {topic: odom, field: pose.pose.position.x, invariant: true, unit: m}
  depth: {topic: odom, field: pose.pose.position.z, scale: -1, invariant: true, unit: m}
  heading:
    {topic: odom, field: pose.pose.orientation.yaw, scale: -1, offset: 1.5707963267948966, invariant: true,
     wraps: true, unit: rad}
  roll: {topic: odom, field: pose.pose.orientation.roll, unit: rad}
  pitch: {topic: odom, field: pose.pose.orientation.pitch, scale: -1, unit: rad}
  speed: {topic: odom, field: twist.twist.linear.x, unit: m/s}
  sway_rate: {topic: odom, field: twist.twist.linear.y, scale: -1, unit: m/s}
  heave_rate: {topic: odom, field: twist.twist.linear.z, scale: -1, unit: m/s}
  roll_rate: {topic: odom, field: twist.twist.angular.x, unit: rad/s}
  pitch_rate: {topic: odom, field: twist.twist.angular.y, scale: -1, unit: rad/s}
  yaw_rate: {topic: odom, field: twist.twist.angular.z, scale: -1, unit: rad/s}
plane: {x: north, y: east, heading: heading}
inputs:
  forward: {topic: thruster_command, type: sensor_msgs/msg/JointState, field: "effort[forward]", min: -1, max: 1}
  lateral: {topic: thruster_command, field: "effort[lateral]", min: -1, max: 1}
  heave: {topic: thruster_command, field: "effort[heave]", min: -1, max: 1}
  yaw: {topic: thruster_command, field: "effort[yaw]", min: -1, max: 1}
  roll_command: {topic: thruster_command, field: "effort[roll_command]", min: -1, max: 1}
  pitch_command: {topic: thruster_command, field: "effort[pitch_command]", min: -1, max: 1}
controller:
  track: {north: 1, east: 1, depth: 1, heading: 1}
