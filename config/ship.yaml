# A slow ship, for tables with these columns. Nothing is tuned.
period: 1.0
states:
  heading: {invariant: true, wraps: true, unit: rad}
  yaw_rate: {unit: rad/s}
inputs:
  rudder: {unit: rad, min: -0.5235, max: 0.5235, max_rate: 0.1745}
controller:
  track: {heading: 1}
