myoflow: 1
title: Arm exoskeleton, simulated
doc: A person lifts a payload three times and then holds it out for 30 s, first alone and then, once
  rested, with pneumatic muscles at the shoulder and the elbow.
rate: 1500 Hz
duration: 120 s

params:
  payload: {value: 3.1 kg, min: 0 kg, max: 10 kg, doc: The mass in the hand}
  amplification: {value: 1.5, min: 0, max: 3, doc: The device's torque over the wearer's}
  seed: {value: 0, doc: Which noise}

blocks:
  shoulder_target:
    type: table
    times: [0, 3, 5, 6, 8, 9, 11, 12, 14, 15, 17, 18, 20, 21, 23, 56, 58, 60]
    values: [10, 10, 55, 55, 10, 10, 55, 55, 10, 10, 55, 55, 10, 10, 35, 35, 10, 10]
    repeat: true
  elbow_target:
    type: table
    times: [0, 3, 4.5, 7, 8.5, 9, 11, 12, 14, 15, 16, 19, 20, 21, 23, 56, 58, 60]
    values: [10, 10, 90, 90, 10, 10, 90, 90, 10, 10, 90, 90, 10, 10, 20, 20, 10, 10]
    repeat: true
  targets: {type: join, in: {shoulder: shoulder_target, elbow: elbow_target}}
  target: {type: expression, in: {degrees: targets}, formula: degrees, unit: deg}
  assist: {type: step, time: 60 s}
  rested: {type: edge, in: assist}

  person:
    type: lifting_person
    in: {target: target, angle: arm.angle, velocity: arm.velocity, assist: device, payload: $payload}
  total: {type: sum, in: [person.torque, device]}
  arm: {type: two_link_arm, in: {in: total, payload: $payload}, initial: [10 deg, 10 deg]}
  electrodes: {type: synthetic_emg, in: {effort: person.flexors}, endurance: 60 s, seed: $seed, reset: rested}

  controller:
    type: subgraph
    file: ../arm_both_joints.yaml
    in:
      shoulder_emg: electrodes.shoulder
      elbow_emg: electrodes.elbow
      shoulder_angle: arm.angle.shoulder
      elbow_angle: arm.angle.elbow
      shoulder_pressure: air.shoulder
      elbow_pressure: air.elbow
      assist: assist
    amplification: $amplification
    payload: $payload

  # Three muscles of 0.7 m at each joint, on a pulley of 30 mm.
  valves: {type: join, in: {shoulder: controller.shoulder_valve, elbow: controller.elbow_valve}}
  air: {type: air_valve, in: valves}
  contraction: {type: expression, in: {angle: arm.angle}, formula: "angle * 30 mm / 0.7 m", unit: "1"}
  muscles: {type: pneumatic_muscle, in: {pressure: air, contraction: contraction}}
  device: {type: expression, in: {force: muscles}, formula: "3 * force * 30 mm", unit: N·m}

outputs:
  assist: assist
  shoulder_angle: {from: arm.angle.shoulder, unit: deg}
  elbow_angle: {from: arm.angle.elbow, unit: deg}
  shoulder_emg: electrodes.shoulder
  elbow_emg: electrodes.elbow
  shoulder_activation: controller.shoulder_activation
  elbow_activation: controller.elbow_activation
  shoulder_pressure: air.shoulder
  elbow_pressure: air.elbow
  muscle_torque: person.torque
  device_torque: device

metrics:
  windows:
    lift_alone: {from: 3 s, to: 21 s}
    hold_alone: {from: 26 s, to: 56 s}
    lift_assisted: {from: 63 s, to: 81 s}
    hold_assisted: {from: 86 s, to: 116 s}
  # Activation is taken as rectified EMG, which does not depend on how the controller was fitted.
  lift_shoulder:
    mean_abs: shoulder_emg
    during: lift_assisted
    reduction_from: lift_alone
    paper: 67%
    doc: The fall in shoulder activation while lifting
  lift_elbow:
    mean_abs: elbow_emg
    during: lift_assisted
    reduction_from: lift_alone
    paper: 67%
    doc: The fall in elbow activation while lifting
  hold_shoulder:
    mean_abs: shoulder_emg
    during: hold_assisted
    reduction_from: hold_alone
    paper: 53%
    doc: The fall in shoulder activation while holding
  hold_elbow:
    mean_abs: elbow_emg
    during: hold_assisted
    reduction_from: hold_alone
    doc: The fall in elbow activation while holding
  hold_wobble: {std: shoulder_angle, during: hold_assisted, doc: The unsteadiness that EMG noise adds}

scope:
  window: 20 s
  plots:
    - [shoulder_angle, elbow_angle]
    - [shoulder_activation, elbow_activation]
    - [muscle_torque, device_torque]
    - [shoulder_pressure, elbow_pressure]
