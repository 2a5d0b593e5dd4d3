# patflow optimise cases/lowara-rework.yaml: what a workshop can gain on the Lowara.
format: 1
machine: ../geometry/lowara-fhe80-200.yaml
design:
  duty: {flow: 30 l/s, head: 19 m, speed: 1500 rpm}
  change: rework
