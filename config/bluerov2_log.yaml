# A BlueROV2 under ArduSub, with no position fix. `bls-koopman inspect --draft` writes the like from a log.
# It serves the DataFlash log, the telemetry log and `bls-koopman fly`. See docs/bluerov2.md.
autopilot: ardusub
period: 0.1
states: {depth, heading, roll, pitch, heave_rate: {optional: true}, roll_rate, pitch_rate, yaw_rate}
inputs: [heave, yaw, roll_command, pitch_command, forward, lateral]  # each from -1 to 1; positive heave is up
controller:
  track: {depth: 1, heading: 1}
  stop_on: [sensor_fault, model_mismatch]
