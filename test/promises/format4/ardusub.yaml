# 'autopilot' says where each signal is: in a DataFlash log, in a telemetry log, and in flight.
autopilot: ardusub
period: 0.1
states:
  depth: {}
  heading: {}
  roll: {}
  pitch: {}
  heave_rate: {}
  roll_rate: {}
  pitch_rate: {}
  yaw_rate: {}
  north: {optional: true}
  east: {optional: true}
  speed: {optional: true}
  sway_rate: {optional: true}
inputs:
  heave: {}
  yaw: {}
  forward: {}
  lateral: {}
model: {mixer: [yaw, forward, lateral]}  # these share thrusters
controller:
  track: {depth: 1, heading: 1}  # add 'north: 1, east: 1' to hold position too
  level: {roll: 0.2, pitch: 0.2}  # it hovers, and may tilt this far, in rad
  stop_on: [sensor_fault, model_mismatch]
