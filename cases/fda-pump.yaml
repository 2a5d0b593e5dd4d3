# The US FDA's benchmark blood pump at three of its test conditions. Nothing is calibrated.
format: 1
machine: ../geometry/fda-pump.yaml
fluid: {density: 1035 kg/m3, viscosity: 3.5 mPa s}
turbulence: k-omega-sst  # Reynolds numbers are low, and the walls lie in the viscous and buffer layers
meshes: [low]
stages: [sliding]  # a frozen blade that faces the throat drives a jet into it
numerics:
  tolerance: 0.01      # the outlet jet wanders; the tests scatter by 6 to 9 %
  max_iterations: 800  # the frozen rotor only starts the sliding mesh
  min_revolutions: 4
  max_revolutions: 10
matrix:
  - {mode: pump, speeds: [2500 rpm], flows: [2.5 l/min]}
  - {mode: pump, speeds: [3500 rpm], flows: [4.5 l/min]}
  - {mode: pump, speeds: [3500 rpm], flows: [6 l/min], meshes: [low, medium, high]}
experiment:
  file: fda-pump.csv
  mode: pump
  head: static
  columns:
    pressure_difference: {name: dp_piv_mmHg, sd: sd_piv_mmHg}
losses: {model: none}  # the domain holds the side gaps, and the pump has no seal ring
