# Designed by `patflow optimise`: a prediction that no test has confirmed.
# Name this file as a study's machine to solve it further; it is not matched to its datasheet.
format: 1
name: IIP OHC-80-315, optimised
datasheet:
  flow: 0.015444444444444457 m3/s
  head: 23.0 m
  speed: 154.46163880149817 rad/s
  efficiency: 0.61
impeller:
  diameter: 0.239 m
  eye_diameter: 0.0939 m
  hub_diameter: 0.02817 m
  outlet_width: 0.01414 m
  axial_length: 0.03942 m
  blades: 12
  blade_thickness: 0.004229 m
  inlet_angle: 0.536 rad
  outlet_angle: 0.4645 rad
  edges: rounded
volute:
  outlet_diameter: 0.05 m
  tongue_gap: 0.04182 m
  tongue_thickness: 0.0057 m
  width: 0.03435 m
  throat_area: 0.001457 m2
  diffuser_length: 0.1 m
roughness: 5.837e-05 m
roughness_source: matched to the maker's data
optimised:
  change: impeller
  summary: 'A new impeller raises the shaft efficiency at 23 l/s and 1475 rpm, with
    the outlet''s swirl counted as lost, from 56.7 % to 60.6 %: +3.9 points, with
    a numerical uncertainty of ±0.5 points.'
  changed:
  - impeller.diameter
  - impeller.outlet_width
  - impeller.axial_length
  - impeller.blades
  - impeller.inlet_angle
  - impeller.outlet_angle
  - volute.tongue_gap
  estimated:
  - impeller.eye_diameter
  - impeller.hub_diameter
  - impeller.blade_thickness
  - impeller.edges
  - volute.outlet_diameter
  - volute.tongue_thickness
  - volute.width
  - volute.throat_area
  - volute.diffuser_length
  losses:
    seal_clearance: 0.0002983 m
    disc_friction_factor: 1.871
    bearing_factor: 1.203
