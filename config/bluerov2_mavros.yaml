# A BlueROV2 under ArduSub, flown in MANUAL through MAVROS, with a model trained by bluerov2_log.yaml.
# MAVROS is east-north-up; these signals are north-east-down. Read docs/bluerov2.md first: no autopilot has run this.
period: 0.1
states:
  depth:
    {topic: mavros/global_position/rel_alt, type: std_msgs/msg/Float64, field: data, scale: -1, invariant: true, unit: m}
  heading:
    {topic: &imu mavros/imu/data, type: sensor_msgs/msg/Imu, field: orientation.yaw, scale: -1,
     offset: 1.5707963267948966, invariant: true, wraps: true, unit: rad}
  roll: {topic: *imu, field: orientation.roll, unit: rad}
  pitch: {topic: *imu, field: orientation.pitch, scale: -1, unit: rad}
  heave_rate: {topic: mavros/vfr_hud, type: mavros_msgs/msg/VfrHud, field: climb, scale: -1, optional: true, unit: m/s}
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
controller:
  track: {depth: 1, heading: 1}
  stop_on: [sensor_fault, model_mismatch]
