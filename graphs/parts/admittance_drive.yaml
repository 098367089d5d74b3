# Aguirre-Ollinger (2013), figure 3a. The paper gives the admittance; the rest is designed for the
# defaults of the `geared_arm` block.
myoflow: 1
title: Admittance drive
doc: Makes a geared joint feel light by moving it as a small virtual inertia would move under the
  measured torque. An assistive torque added there is passed on to the limb.
rate: 200 Hz

params:
  inertia: {value: 0.1 kg·m^2, min: 0.01 kg·m^2, doc: The virtual inertia}
  damping: {value: 0.05 N·m·s/rad, min: 0 N·m·s/rad, doc: The virtual damping}
  stiffness: {value: 0.1 N·m/rad, min: 0 N·m/rad, doc: The virtual spring}
  travel: {value: 90 deg, min: 0 deg, doc: The reference stays within this of zero}
  zero: {value: 15 Hz, min: 0.1 Hz, doc: The lead compensator's}
  pole: {value: 60 Hz, min: 0.1 Hz, doc: The lead compensator's}
  response: {value: 62.5, doc: "The joint's rad/s² for each N·m at the motor: ratio over inertia"}
  drag: {value: 2.5, min: 0, doc: "Its viscous friction over its inertia, per second"}
  limit: {value: 4.53 N·m, min: 0 N·m, doc: The motor's greatest torque}

inputs:
  interaction: {unit: N·m, doc: The load cell's reading of the arm's torque on the limb}
  assist: {unit: N·m, default: 0}
  angle: {unit: rad, doc: The arm's}

blocks:
  net: {type: sum, in: [assist, interaction], signs: "+-"}
  model:
    type: admittance
    in: {in: net, start: angle}
    inertia: $inertia
    damping: $damping
    stiffness: $stiffness
    low: -$travel
    high: $travel
  led_angle: {type: lead_compensator, in: model.angle, zero: $zero, pole: $pole}
  led_velocity: {type: lead_compensator, in: model.velocity, zero: $zero, pole: $pole}
  velocity: {type: derivative, in: angle}
  angle_error: {type: sum, in: [led_angle, angle], signs: "+-"}
  velocity_error: {type: sum, in: [led_velocity, velocity], signs: "+-"}
  integral_error: {type: integrator, in: angle_error, low: -0.01, high: 0.01}
  errors: {type: join, in: [angle_error, velocity_error, integral_error]}
  regulator:
    type: lq_regulator
    in: errors
    a: [[0, 1, 0], [0, -$drag, 0], [1, 0, 0]]
    b: [[0], [$response], [0]]
    q: [1000, 2, 20000]
    r: 1
    unit: N·m
  command: {type: saturate, in: regulator, low: -$limit, high: $limit}

outputs:
  command: {from: command, unit: N·m}
  reference: {from: led_angle, unit: rad}
