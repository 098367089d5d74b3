myoflow: 1
title: Simulated exoskeleton leg
doc: A hip and a braked knee under PD control, with a person's leg in them. In stance the hip holds
  up a trunk that leans forward.
rate: 200 Hz

params:
  hip_start: {value: 0 deg, doc: The hip's first angle}
  trunk: {value: 25 N·m, min: 0 N·m, doc: The trunk's greatest load on the stance hip}
  step_time: {value: 1 s, doc: How long that load lasts}
  variability: {value: 0.04, min: 0, doc: Its spread between steps}
  seed: {value: 0}

inputs:
  hip_reference: rad
  knee_reference: rad
  swing: {discrete: true}
  stance: {discrete: true}
  thigh: {unit: rad, doc: The thigh's tilt from the vertical}
  quadriceps: {unit: N·m, default: 0}
  hamstrings: {unit: N·m, default: 0}

blocks:
  chance: {type: noise, mean: 1, std: $variability, seed: $seed}
  lands: {type: edge, in: stance}
  whim: {type: sample_hold, in: {in: chance, when: lands}}
  borne: {type: timer, in: stance}
  load:
    type: expression
    in: {whim: whim, t: borne}
    formula: "$trunk * whim * sin(pi * t / $step_time) ** 2"
  hip_motor:
    type: subgraph
    file: joint_control.yaml
    in: {reference: hip_reference, angle: hip.angle}
    stiffness: 1200 N·m/rad
    damping: 90 N·m·s/rad
  hip:
    type: exo_joint
    in: {motor: hip_motor.torque, muscle: hamstrings, load: load, hanging: swing}
    inertia: 2.5 kg·m^2
    damping: 3 N·m·s/rad
    weight: 35 N·m
    initial: $hip_start
  locked: {type: compare, in: swing, op: "<", threshold: 0.5}
  knee_motor:
    type: subgraph
    file: joint_control.yaml
    in: {reference: knee_reference, angle: knee.angle, released: swing}
  knee: {type: exo_joint, in: {motor: knee_motor.torque, muscle: quadriceps, plumb: thigh, brake: locked}}

outputs:
  hip: {from: hip.angle, unit: deg}
  knee: {from: knee.angle, unit: deg}
  hip_torque: hip_motor.torque
  knee_torque: knee_motor.torque
  hip_error: hip_motor.error
  knee_error: knee_motor.error
