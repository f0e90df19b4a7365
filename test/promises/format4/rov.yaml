# An ROV of the BlueROV2 Heavy class, on eight bare thrusters, at 10 Hz. Nothing is tuned.
# odom is east-north-up; these signals are north-east-down, with heading clockwise from north.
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
  thruster_1: {topic: thruster_command, type: sensor_msgs/msg/JointState, field: "effort[thruster_1]", min: -1, max: 1}
  thruster_2: {topic: thruster_command, field: "effort[thruster_2]", min: -1, max: 1}
  thruster_3: {topic: thruster_command, field: "effort[thruster_3]", min: -1, max: 1}
  thruster_4: {topic: thruster_command, field: "effort[thruster_4]", min: -1, max: 1}
  thruster_5: {topic: thruster_command, field: "effort[thruster_5]", min: -1, max: 1}
  thruster_6: {topic: thruster_command, field: "effort[thruster_6]", min: -1, max: 1}
  thruster_7: {topic: thruster_command, field: "effort[thruster_7]", min: -1, max: 1}
  thruster_8: {topic: thruster_command, field: "effort[thruster_8]", min: -1, max: 1}
controller:
  track: {north: 1, east: 1, depth: 1, heading: 1}
