# Calibrated: volute.throat_area is fitted to one head, not measured.
format: 1
name: Lowara FHE 80-200/220
datasheet: {flow: 148 m3/h, head: 39 m, speed: 2900 rpm, efficiency: 0.787}
impeller: {diameter: 189 mm, eye_diameter: 100 mm, blades: 6}
volute: {outlet_diameter: 80 mm, tongue_gap: 10 mm, throat_area: 3833 mm2}
roughness: 0.1 mm
roughness_source: fitted to the datasheet's efficiency as a pump
calibration: {dimension: volute.throat_area, blind_value: 0.0039918, mode: turbine,
  speed: 1500 rpm, flow: 30.3807 l/s, head: 19.3509 m, source: 'measured best point,
    as published: F. Pugliese (2017), Experimental and Numerical Investigation of
    Pumps As Turbines in Water Distribution Networks, PhD thesis, University of Naples
    Federico II, eqs. 4.17 and 4.18, Table 4.2'}
