# A BlueROV2 under ArduSub, as its DataFlash log (.bin) has it. Train with this; fly with bluerov2_mavros.yaml.
# The inputs are the mixer's, so logs in MANUAL, STABILIZE and ALT_HOLD all serve. See docs/bluerov2.md.
period: 0.1
states:
  depth: {topic: CTUN, field: Alt, scale: -1, invariant: true, unit: m}
  heading: {topic: ATT, field: Yaw, scale: &degree 0.017453292519943295, invariant: true, wraps: true, unit: rad}
  roll: {topic: ATT, field: Roll, scale: *degree, unit: rad}
  pitch: {topic: ATT, field: Pitch, scale: *degree, unit: rad}
  heave_rate: {topic: CTUN, field: CRt, scale: -0.01, optional: true, unit: m/s}
  roll_rate: {topic: RATE, field: R, scale: *degree, unit: rad/s}
  pitch_rate: {topic: RATE, field: P, scale: *degree, unit: rad/s}
  yaw_rate: {topic: RATE, field: Y, scale: *degree, unit: rad/s}
inputs:  # each from -1 to 1; positive heave is up
  heave: {topic: CTUN, field: ThO, scale: 2, offset: -1, min: -1, max: 1, neutral: 0}
  yaw: {topic: RATE, field: YOut, min: -1, max: 1, neutral: 0}
  roll_command: {topic: RATE, field: ROut, min: -1, max: 1, neutral: 0}
  pitch_command: {topic: RATE, field: POut, min: -1, max: 1, neutral: 0}
  forward: {topic: RCIN, field: C5, scale: 0.0025, offset: -3.75, absent: [0, 65535], min: -1, max: 1, neutral: 0}
  lateral: {topic: RCIN, field: C6, scale: 0.0025, offset: -3.75, absent: [0, 65535], min: -1, max: 1, neutral: 0}
keep:
  armed: {topic: ARM, field: ArmState, values: [1], toggles: true}
  mode: {topic: MODE, field: ModeNum, values: [0, 2, 19]}  # in the others, forward and lateral are not the sticks
  depth: {min: 0.3}
controller:
  track: {depth: 1, heading: 1}
  stop_on: [sensor_fault, model_mismatch]
