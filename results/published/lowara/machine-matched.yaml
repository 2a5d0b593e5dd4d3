# Matched to its maker's pump data: what 'matched.moved' lists is fitted, not measured.
# Name this file as a study's machine to use it again; it is not matched a second time.
# Put anything that you measure in the original file instead, so that the rest is matched to it.
format: 1
name: Lowara FHE 80-200/220
datasheet:
  flow: 0.04111111111111114 m3/s
  head: 39.0 m
  speed: 303.68728984701335 rad/s
  efficiency: 0.787
  suction_bore: 0.1 m
impeller:
  diameter: 0.189 m
  eye_diameter: 0.1 m
  hub_diameter: 0.03 m
  outlet_width: 0.01925 m
  axial_length: 0.04322 m
  blades: 6
  blade_thickness: 0.00378 m
  inlet_angle: 0.532 rad
  outlet_angle: 0.4493 rad
  edges: rounded
volute:
  outlet_diameter: 0.08 m
  tongue_gap: 0.01 m
  tongue_thickness: 0.00378 m
  width: 0.05789 m
  throat_area: 0.004137 m2
  diffuser_length: 0.16 m
branches: true
roughness: 5.661e-05 m
roughness_source: matched to the maker's data
matched:
  method: openfoam, low mesh, sliding mesh
  points:
  - flow: 0.0411111 m3/s
    head: 39.0 m
    power: 19940.0 W
    cfd_head: 39.3856 m
    cfd_power: 20060.0 W
    converged: true
  miss: ''
  notes: []
  moved:
    impeller.outlet_width: 0.02007
    impeller.inlet_angle: 0.5358
    impeller.outlet_angle: 0.4712
    volute.throat_area: 0.003992
    roughness: 0.0001
    losses.seal_clearance: 0.0002136
    losses.disc_friction_factor: 1.497
    losses.bearing_factor: 1.0
  estimated:
  - impeller.hub_diameter
  - impeller.axial_length
  - impeller.blade_thickness
  - impeller.edges
  - volute.tongue_thickness
  - volute.width
  - volute.diffuser_length
  - datasheet.suction_bore
  losses:
    seal_clearance: 0.0001923 m
    disc_friction_factor: 1.527
    bearing_factor: 1.296
  machine_hash: 9d3dae1e1f
