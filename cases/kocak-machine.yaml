# patflow optimise cases/kocak-machine.yaml: a whole turbine for the duty in Koçak's thesis.
format: 1
design:
  duty: {flow: 0.1 m3/s, head: 12.2 m, speed: 1450 rpm}
  change: machine
