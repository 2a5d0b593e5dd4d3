# A paper's results section: the matrix of Pugliese (2017), with two turbulence models, a mesh study
# and every check. It takes one or two CPU hours.
format: 1
machine: ../geometry/lowara-fhe80-200.yaml
turbulence: [k-epsilon, k-omega-sst]
meshes: [low]
stages: [sliding]
similarity: {speed: 1500 rpm}  # solve a sweep of flows at this speed, and scale the map from it
time_step_check: true
matrix:
  - mode: turbine
    speeds: [600 rpm, 1200 rpm, 1500 rpm, 2100 rpm, 2910 rpm]
    flows: [20 l/s, 26 l/s, 32 l/s, 38 l/s, 44 l/s, 50 l/s]
  - mode: turbine
    speeds: [600 rpm, 1200 rpm, 1500 rpm]
    flows: [14 l/s]
  - mode: turbine  # the measured best point, phi = 0.18
    speeds: [1500 rpm]
    flows: [30.38 l/s]
    meshes: [low, medium, high]
    turbulence: k-epsilon
    similarity: false
  - mode: pump
    speeds: [2900 rpm]
    flows: [90 m3/h, 120 m3/h, 148 m3/h, 180 m3/h]
probes:
  suction: [0 mm, 0 mm, 150 mm]
  volute: [-112 mm, 0 mm, 0 mm]
experiment: {fit: lowara-fit.yaml}
losses:
  drive:  # the tests read electrical power
    rated_power: 22 kW
    rated_speed: 2940 rpm
    source: the plate of the tested motor, which was an IE2 on an inverter, and so probably lost more
structure: {material: cast iron}
