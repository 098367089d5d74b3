# Ramos and Meggiolaro, equation 1. The paper gives no coefficients. These were fitted to the Agile
# and Adaptive Robotics Lab's measurements of a 10 mm Festo muscle, to 6.4 bar and 12% contraction.
myoflow: 1
title: Pneumatic muscle force
doc: The pull of one pneumatic artificial muscle at a pressure and a contraction.
rate: 1500 Hz

params:
  a: {value: -0.031, doc: "F = (a·P + b)·exp(1 / (h + c)) + (d·h + e)·P + f, in N and bar"}
  b: 0.4502
  c: {value: 0.156, min: 0.05, max: 2}
  d: -257.81
  e: 89.5
  f: -304.88

inputs:
  pressure: bar
  contraction: {unit: "1", doc: As a share of the resting length}

blocks:
  muscle:
    type: pneumatic_muscle
    in: {pressure: pressure, contraction: contraction}
    a: $a
    b: $b
    c: $c
    d: $d
    e: $e
    f: $f

outputs:
  force: {from: muscle, unit: N}

fit:
  force:
    doc: The six coefficients, from forces measured at several pressures and contractions
    method: least_squares
    output: force
    target: measured_force
    free: [a, b, c, d, e, f]
    static: true
    optional: true
