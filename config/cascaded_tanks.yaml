# The cascaded tanks benchmark's columns to fit on. The upper tank's level is not measured.
period: 4
table: {time_unit: rows}
states:
  level: {column: yEst, unit: V}
inputs:
  pump: {column: uEst, unit: V}
