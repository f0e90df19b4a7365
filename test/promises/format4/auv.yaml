# A torpedo AUV of the REMUS 100 class, at 10 Hz. Nothing is tuned.
# odom is east-north-up; these signals are north-east-down, with heading clockwise from north.
period: 0.1
states:
  depth:
    {topic: odom, type: nav_msgs/msg/Odometry, field: pose.pose.position.z, scale: -1, invariant: true,
     unit: m, min: 0, max: 100}
  heading:
    {topic: odom, field: pose.pose.orientation.yaw, scale: -1, offset: 1.5707963267948966, invariant: true,
     wraps: true, unit: rad}
  speed: {topic: odom, field: twist.twist.linear.x, unit: m/s}
  pitch: {topic: odom, field: pose.pose.orientation.pitch, scale: -1, unit: rad, min: -0.349, max: 0.349}
  roll: {topic: odom, field: pose.pose.orientation.roll, unit: rad}
  sway_rate: {topic: odom, field: twist.twist.linear.y, scale: -1, unit: m/s}
  heave_rate: {topic: odom, field: twist.twist.linear.z, scale: -1, unit: m/s}
  roll_rate: {topic: odom, field: twist.twist.angular.x, unit: rad/s}
  pitch_rate: {topic: odom, field: twist.twist.angular.y, scale: -1, unit: rad/s}
  yaw_rate: {topic: odom, field: twist.twist.angular.z, scale: -1, unit: rad/s}
inputs:
  rudder:
    {topic: actuator_command, type: sensor_msgs/msg/JointState, field: "position[rudder]", unit: rad,
     min: -0.2617, max: 0.2617, max_rate: 0.5235}
  stern_plane:
    {topic: actuator_command, field: "position[stern_plane]", unit: rad, min: -0.2617, max: 0.2617, max_rate: 0.5235}
  propeller:  # JointState carries rad/s. Neutral keeps steerage way.
    {topic: actuator_command, field: "velocity[propeller]", scale: 9.549296585513721, unit: rpm,
     min: 600, max: 1525, max_rate: 300, neutral: 800}
controller:
  track: {depth: 1, heading: 30, speed: 10}
