# patflow optimise cases/lowara-impeller.yaml: a new impeller for the Lowara's casing.
format: 1
machine: ../geometry/lowara-fhe80-200.yaml
design:
  duty: {flow: 30 l/s, head: 19 m, speed: 1500 rpm}
  change: impeller
