# Designed by `patflow optimise`: a prediction that no test has confirmed.
# Name this file as a study's machine to solve it further; it is not matched to its datasheet.
format: 1
name: Lowara FHE 80-200/220, optimised
datasheet:
  flow: 0.04111111111111114 m3/s
  head: 39.0 m
  speed: 303.68728984701335 rad/s
  efficiency: 0.787
impeller:
  diameter: 0.1663 m
  eye_diameter: 0.1 m
  hub_diameter: 0.03 m
  outlet_width: 0.02298 m
  axial_length: 0.04136 m
  blades: 10
  blade_thickness: 0.00378 m
  inlet_angle: 0.3941 rad
  outlet_angle: 1.544 rad
  edges: rounded
volute:
  outlet_diameter: 0.08 m
  tongue_gap: 0.02135 m
  tongue_thickness: 0.00378 m
  width: 0.05552 m
  throat_area: 0.003805 m2
  diffuser_length: 0.16 m
roughness: 5.307e-05 m
roughness_source: matched to the maker's data
optimised:
  change: impeller
  summary: 'A new impeller raises the shaft efficiency at 30 l/s and 1500 rpm, with
    the outlet''s swirl counted as lost, from 76.8 % to 81.0 %: +4.2 points, with
    a numerical uncertainty of ±3.6 points.'
  changed:
  - impeller.diameter
  - impeller.outlet_width
  - impeller.axial_length
  - impeller.blades
  - impeller.inlet_angle
  - impeller.outlet_angle
  - volute.tongue_gap
  estimated:
  - impeller.hub_diameter
  - impeller.blade_thickness
  - impeller.edges
  - volute.tongue_thickness
  - volute.width
  - volute.throat_area
  - volute.diffuser_length
  losses:
    seal_clearance: 0.0002386 m
    disc_friction_factor: 1.509
    bearing_factor: 1.282
