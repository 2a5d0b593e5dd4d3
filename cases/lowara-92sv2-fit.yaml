# Published fit to measurements: the Lowara 92SV2G150T as a turbine. These are not measured points.
# phi = Q/(N D^3), psi = g H/(N^2 D^2), pi = P/(rho N^3 D^5), N in revolutions a second.
format: 1
source: >-
  F. Pugliese (2017), Experimental and Numerical Investigation of Pumps As Turbines in Water
  Distribution Networks, PhD thesis, University of Naples Federico II, eqs. 4.14 and 4.15, Table 4.11.
  patflow was developed with these tests in view, so the comparison is not blind
mode: turbine
head: total
power: electrical  # read at the inverter
# Twice the printed psi and pi, which are those of one stage.
best: {phi: 0.21, psi: 11.82, pi: 1.74, efficiency: 72.1 %}
# Coefficients of 1, x, x^2, ... with x = phi/best.phi.
# They were fitted to the one-stage pump, and follow this one too within the band.
psi_ratio: [0.508, -0.847, 1.358]
pi_ratio: [0.003, -0.934, 1.897, 0.006]
phi_range: [0.10, 0.80]
band: 10 %
uncertainty: {flow: 0.25 %, head: 1.58 %, power: 2.25 %, efficiency: 2.76 %}
