# A Slocum glider's log as a table: depth and pitch from the commands to its buoyancy pump and battery.
period: 4
table: {time_column: t}
model: {horizon: 10}  # judge on 40 s
states:
  depth: {column: m_depth, invariant: true, unit: m}
  pitch: {column: m_pitch, unit: rad}
  ballast: {column: m_ballast_pumped, unit: cm3}
  battery: {column: m_battpos, unit: in}
inputs:
  ballast_command: {column: c_ballast_pumped, unit: cm3}
  battery_command: {column: c_battpos, unit: in}
