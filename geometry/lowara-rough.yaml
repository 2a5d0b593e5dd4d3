# Roughness is fitted to the datasheet's efficiency as a pump, not measured.
format: 1
name: Lowara FHE 80-200/220
datasheet: {flow: 148 m3/h, head: 39 m, speed: 2900 rpm, efficiency: 0.787}
impeller: {diameter: 189 mm, eye_diameter: 100 mm, blades: 6}
volute: {outlet_diameter: 80 mm, tongue_gap: 10 mm}
roughness: 0.1 mm
roughness_source: fitted to the datasheet's efficiency as a pump
