# patflow optimise cases/iip-impeller.yaml: a new impeller for a process pump of nq 17.
# The pump's figures are from the catalogue of aminrezagh/pump-selection-toolkit.
format: 1
machine:
  format: 1
  name: IIP OHC-80-315
  datasheet: {flow: 55.6 m3/h, head: 23 m, speed: 1475 rpm, efficiency: 0.61}
  impeller: {diameter: 285 mm}
design:
  # Its best flow as a turbine by Sharma's rule, and the head that the matched pump takes there.
  duty: {flow: 23 l/s, head: 48 m, speed: 1475 rpm}
  change: impeller
