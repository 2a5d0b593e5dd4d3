# The Lowara as a turbine, from its datasheet and five dimensions, against the published tests.
format: 1
machine: ../geometry/lowara-fhe80-200.yaml
matrix:
  - mode: turbine
    speeds: [1500 rpm]
    up_to: 50 l/s  # patflow chooses the flows
experiment: {fit: lowara-fit.yaml}
losses:
  drive:  # the tests read electrical power
    rated_power: 22 kW
    rated_speed: 2940 rpm
    source: the plate of the tested motor, which was an IE2 on an inverter, and so probably lost more
