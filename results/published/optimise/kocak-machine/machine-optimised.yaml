# Designed by `patflow optimise`: a prediction that no test has confirmed.
# Name this file as a study's machine to solve it further; it is not matched to its datasheet.
format: 1
name: Turbine designed for the duty
datasheet:
  flow: 0.08365 m3/s
  head: 9.334 m
  speed: 151.84364492350667 rad/s
  efficiency: 0.8
impeller:
  diameter: 0.2108 m
  eye_diameter: 0.1399 m
  hub_diameter: 0.04197 m
  outlet_width: 0.0542 m
  axial_length: 0.06296 m
  blades: 5
  blade_thickness: 0.0043842 m
  inlet_angle: 0.6183 rad
  outlet_angle: 0.3685 rad
  edges: rounded
volute:
  outlet_diameter: 0.25 m
  tongue_gap: 0.02392 m
  tongue_thickness: 0.004216 m
  width: 0.1506 m
  throat_area: 0.028 m2
  diffuser_length: 0.5 m
roughness: 5e-05 m
roughness_source: usual for a casting
optimised:
  change: machine
  summary: 'No gain. The best design takes the shaft efficiency at 100 l/s and 1450
    rpm, with the outlet''s swirl counted as lost, from 80.6 % to 80.0 %: -0.6 points,
    with a numerical uncertainty of ±0.7 points. It is kept because the original does
    not keep to the limits.'
  changed:
  - impeller.diameter
  - impeller.eye_diameter
  - impeller.hub_diameter
  - impeller.outlet_width
  - impeller.axial_length
  - impeller.blades
  - impeller.blade_thickness
  - impeller.inlet_angle
  - impeller.outlet_angle
  - impeller.edges
  - volute.outlet_diameter
  - volute.tongue_gap
  - volute.tongue_thickness
  - volute.width
  - volute.throat_area
  - volute.diffuser_length
  estimated: []
  losses: {}
