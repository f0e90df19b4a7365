period: 0.1
states:
  heave_rate:
    {topic: odom, type: nav_msgs/msg/Odometry, field: twist.twist.linear.z, column: w, scale: -1, offset: 0, unit: m/s,
     min: -2, max: 2, clock: header, timeout: 1, invariant: false, wraps: false, noise: 0.01}
  pitch_rate: {topic: odom, field: twist.twist.angular.y, scale: -1}
  distance: {topic: odom, field: pose.pose.position.x, invariant: true}
  depth: {topic: odom, field: pose.pose.position.z, scale: -1, invariant: true}
  pitch: {topic: odom, field: pose.pose.orientation.pitch, scale: -1}
inputs:
  stern_plane:
    {topic: fin_command, type: sensor_msgs/msg/JointState, field: "position[0]", column: fin, scale: 1, offset: 0,
     unit: rad, min: -0.3, max: 0.3, clock: auto, timeout: 1, controlled: true, max_rate: 0.5, neutral: 0.01, joint: aft}
model:
  {feature_nodes: 4, enhancement_nodes: 2, activation: tanh, input_lags: [1], state_lags: [0.5], input_delay: 0.1,
   ridge: 0.01, horizon: 10, max_nodes: 10, threshold: 0.01}
controller:
  {track: {depth: 1}, horizon: 60, effort: {stern_plane: 0.1}, smoothing: {stern_plane: 5}, predictor: relifted,
   observer: true, delay: 0.1, dither: 0.01, stop_on: [outside_data, model_mismatch]}
table: {time_column: t, time_unit: s, decimal: point}
