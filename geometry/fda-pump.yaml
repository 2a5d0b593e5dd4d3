# The FDA benchmark blood pump, derived from its published dimensions: this is not the FDA's CAD.
# fda-pump.py rebuilds the STEP file and credits the sources.
format: 1
name: FDA benchmark blood pump
cad:
  file: fda-pump.step
  suction_pipe: 150 mm    # on to the inlet pressure probe, at z = 175 mm
  discharge_pipe: 200 mm  # on to the outlet pressure probe, at x = 245 mm
  cell_size: 0.85 mm      # under the 1 mm gaps; 24 cells go round the 4.39 mm throat
  layers: 1               # without it the sliding interface leaks too much of so small a flow
