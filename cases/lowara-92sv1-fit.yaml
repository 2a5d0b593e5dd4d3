# Published fit to measurements: the Lowara 92SV1G75T as a turbine. These are not measured points.
# phi = Q/(N D^3), psi = g H/(N^2 D^2), pi = P/(rho N^3 D^5), N in revolutions a second.
format: 1
source: >-
  F. Pugliese (2017), Experimental and Numerical Investigation of Pumps As Turbines in Water
  Distribution Networks, PhD thesis, University of Naples Federico II, eqs. 4.14 and 4.15, Table 4.11.
  patflow was developed with these tests in view, so the comparison is not blind
mode: turbine
head: total
power: electrical  # read at the inverter
# As printed. The rounded phi, psi and pi multiply out to 63.8 %.
best: {phi: 0.21, psi: 6.34, pi: 0.85, efficiency: 65.5 %}
# Coefficients of 1, x, x^2, ... with x = phi/best.phi.
psi_ratio: [0.508, -0.847, 1.358]
pi_ratio: [0.003, -0.934, 1.897, 0.006]
phi_range: [0.10, 2.13]
band: 10 %  # the thesis gives it for the two-stage machines, and none for this one
uncertainty: {flow: 0.26 %, head: 1.84 %, power: 2.48 %, efficiency: 3.10 %}
