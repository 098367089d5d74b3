myoflow: 1
title: Exoskeleton walking, simulated
doc: A simulated person leans to walk in the exoskeleton. Set `trigger` to static to see them slow
  down, or `shove` to 400 N to push them backward now and then.
rate: 200 Hz
duration: 90 s

params:
  trigger: {value: dynamic, doc: static or dynamic}
  pace: {value: 0.5 s, min: 0.1 s, max: 2 s, doc: The time constant of the wearer's lean}
  shove: {value: 0 N, min: 0 N, max: 1000 N, doc: A backward push every few seconds}
  seed: {value: 0, doc: Which wearer}

blocks:
  controller:
    type: subgraph
    file: ../exo_walking.yaml
    in: {stance_angle: wearer.stance_angle, stance_velocity: wearer.stance_velocity}
    trigger: $trigger
    margin: 0.6 deg/s # The simulated gyroscopes' bias, and five times their noise.
  shoves: {type: pulse, period: 3.7 s, width: 0.4 s, start: 3 s, amplitude: $shove}
  wearer:
    type: subgraph
    file: ../parts/simulated_wearer.yaml
    in:
      state: controller.state
      right_swing: controller.right_swing
      left_swing: controller.left_swing
      right_hip: controller.right_hip
      right_knee: controller.right_knee
      left_hip: controller.left_hip
      left_knee: controller.left_knee
      shove: shoves
    pace: $pace
    seed: $seed
  stepping: {type: sum, in: [controller.right_swing, controller.left_swing]}
  standing: {type: compare, in: stepping, op: "=="}
  step: {type: edge, in: stepping}
  backward: {type: expression, in: {step: step, v: wearer.true_velocity}, formula: "step and v > 0"}
  # The ten-metre walk test times the middle 10 m of 14.
  walk_test:
    type: state_machine
    in: {distance: wearer.distance}
    states: [run_up, timed, finished]
    transitions:
      - {from: run_up, to: timed, when: distance >= 2 m}
      - {from: timed, to: finished, when: distance >= 12 m}
  speed:
    type: expression
    in: {distance: wearer.distance, t: walk_test.time}
    formula: "(distance - 2 m) / max(t, 1 s)"
    enable: walk_test.timed
    disabled: hold

outputs:
  state: controller.state
  step: step
  stance_angle: wearer.true_angle
  stance_velocity: wearer.true_velocity
  sensed_angle: wearer.stance_angle
  distance: wearer.distance
  speed: {from: speed, unit: m/s}
  hip: wearer.hip
  knee: wearer.knee
  torque: wearer.torque
  error: wearer.error

metrics:
  speed:
    speed: distance
    while: walk_test.timed
    unit: m/s
    paper: 0.37 m/s dynamic, 0.17 m/s static
    doc: Over the middle 10 m of 14
  steps: {count: step}
  backward_steps: {count: backward, doc: Steps begun while falling backward}
  double_support: {duty: standing, doc: The share of the time spent waiting for a step}
  tilt_error: {rms_error: [stance_angle, sensed_angle], unit: deg, doc: Of the IMUs' stance angle}
  tracking_error: {rms: error, unit: deg, doc: "Right and left knee, then right and left hip"}

scope:
  window: 10 s
  plots: [[stance_angle, sensed_angle], state, [hip, knee], torque, speed]
  events: [step]
