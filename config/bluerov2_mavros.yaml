# A BlueROV2 under ArduSub, flown in MANUAL through MAVROS, with a model trained by bluerov2_log.yaml.
# MAVROS is east-north-up; these signals are north-east-down. Read docs/bluerov2.md first: MAVROS has not run this.
period: 0.1
states:
  depth:  # from the sea's surface, wherever home is set. In a lake, give the lake's height as 'offset'
    {topic: mavros/vfr_hud, type: mavros_msgs/msg/VfrHud, field: altitude, scale: -1, invariant: true, unit: m}
  heading:
    {topic: &imu mavros/imu/data, type: sensor_msgs/msg/Imu, field: orientation.yaw, scale: -1,
     offset: 1.5707963267948966, invariant: true, wraps: true, unit: rad}
  roll: {topic: *imu, field: orientation.roll, unit: rad}
  pitch: {topic: *imu, field: orientation.pitch, scale: -1, unit: rad}
  heave_rate: {topic: mavros/vfr_hud, field: climb, scale: -1, optional: true, unit: m/s}
  roll_rate: {topic: *imu, field: angular_velocity.x, unit: rad/s}
  pitch_rate: {topic: *imu, field: angular_velocity.y, scale: -1, unit: rad/s}
  yaw_rate: {topic: *imu, field: angular_velocity.z, scale: -1, unit: rad/s}
inputs:  # -1 to 1 is 1100 to 1900 microseconds
  heave:
    &channel {topic: mavros/rc/override, type: mavros_msgs/msg/OverrideRCIn, field: "channels[2]", scale: 0.0025,
              offset: -3.75, absent: [0, 65535], min: -1, max: 1, neutral: 0}
  yaw: {<<: *channel, field: "channels[3]"}
  roll_command: {<<: *channel, field: "channels[1]"}
  pitch_command: {<<: *channel, field: "channels[0]"}
  forward: {<<: *channel, field: "channels[4]"}
  lateral: {<<: *channel, field: "channels[5]"}
constants:
  mavros/rc/override: {"channels[*]": 65535}  # leaves the lights and the camera alone
engage:  # MAVROS publishes the state once a second
  armed: {topic: mavros/state, type: mavros_msgs/msg/State, field: armed, values: [true]}
  mode: {topic: mavros/state, field: mode, values: [MANUAL]}
controller:
  track: {depth: 1, heading: 1}
  stop_on: [sensor_fault, model_mismatch]
