# The paper's DSRV and controller: an ideal fin, perfect sensors, 100 Hz.
period: 0.01
states:
  heave_rate: {topic: odom, type: nav_msgs/msg/Odometry, field: twist.twist.linear.z, scale: -1, unit: m/s}
  pitch_rate: {topic: odom, field: twist.twist.angular.y, scale: -1, unit: rad/s}
  distance: {topic: odom, field: pose.pose.position.x, invariant: true, unit: m}
  depth: {topic: odom, field: pose.pose.position.z, scale: -1, invariant: true, unit: m}
  pitch: {topic: odom, field: pose.pose.orientation.pitch, scale: -1, unit: rad}
inputs:
  stern_plane:
    topic: fin_command
    type: sensor_msgs/msg/JointState
    field: "position[0]"
    unit: rad
    min: -0.5235987755982988  # 30 degrees
    max: 0.5235987755982988
model:
  feature_nodes: 40
  enhancement_nodes: 20
  activation: thin_plate
  input_lags: []
controller:
  track: {heave_rate: 10, depth: 50}
  horizon: 20
  effort: {stern_plane: 0.1}
  predictor: lifted
