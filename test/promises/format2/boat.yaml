# A catamaran that steers by its two propellers, for tables with these columns. Nothing is tuned.
period: 0.1
states:
  heading: {invariant: true, wraps: true, unit: rad}
  speed: {unit: m/s}
  sway_rate: {unit: m/s}
  yaw_rate: {unit: rad/s}
inputs:
  left: {unit: rad/s, min: -100, max: 103}
  right: {unit: rad/s, min: -100, max: 103}
controller:
  track: {heading: 1}
