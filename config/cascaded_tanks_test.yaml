# The cascaded tanks benchmark's columns to test on. The upper tank's level is not measured.
period: 4
table: {time_unit: rows}
states:
  level: {column: yVal, unit: V}
inputs:
  pump: {column: uVal, unit: V}
