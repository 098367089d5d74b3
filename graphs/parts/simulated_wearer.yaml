myoflow: 1
title: Simulated exoskeleton and wearer
doc: Two powered legs under a person who leans to walk. The stance angle comes from noisy thigh IMUs,
  as on the device.
rate: 200 Hz

params:
  pace: {value: 0.5 s, min: 0.05 s, doc: The time constant of the wearer's lean}
  step_time: {value: 1 s, doc: How long a step takes}
  seed: {value: 0, doc: Which wearer}

inputs:
  state: {discrete: true}
  right_swing: {discrete: true}
  left_swing: {discrete: true}
  right_hip: rad
  right_knee: rad
  left_hip: rad
  left_knee: rad
  right_quadriceps: {unit: N·m, default: 0}
  left_quadriceps: {unit: N·m, default: 0}
  right_hamstrings: {unit: N·m, default: 0}
  left_hamstrings: {unit: N·m, default: 0}
  shove: {unit: N, default: 0}

blocks:
  right:
    type: subgraph
    file: simulated_leg.yaml
    in:
      hip_reference: right_hip
      knee_reference: right_knee
      swing: right_swing
      stance: left_swing
      thigh: body.right_thigh
      quadriceps: right_quadriceps
      hamstrings: right_hamstrings
    hip_start: -15 deg
    step_time: $step_time
    seed: $seed
  left:
    type: subgraph
    file: simulated_leg.yaml
    in:
      hip_reference: left_hip
      knee_reference: left_knee
      swing: left_swing
      stance: right_swing
      thigh: body.left_thigh
      quadriceps: left_quadriceps
      hamstrings: left_hamstrings
    hip_start: 15 deg
    step_time: $step_time
    seed: $seed
  body:
    type: pendulum_walker
    in: {state: state, right_hip: right.hip, left_hip: left.hip, shove: shove}
    pace: $pace
    seed: $seed
  right_imu: {type: simulated_imu, in: {angle: body.right_thigh, position: body.distance}, seed: $seed}
  left_imu:
    type: simulated_imu
    in: {angle: body.left_thigh, position: body.distance}
    bias: -0.1 deg/s
    seed: $seed
    sensor: 1
  sensed:
    type: subgraph
    file: stance_angle.yaml
    in:
      state: state
      right_forward: right_imu.forward
      right_along: right_imu.along
      right_gyro: right_imu.gyro
      left_forward: left_imu.forward
      left_along: left_imu.along
      left_gyro: left_imu.gyro
  hip: {type: join, in: {right: right.hip, left: left.hip}}
  knee: {type: join, in: {right: right.knee, left: left.knee}}
  torque:
    type: join
    in:
      right_knee: right.knee_torque
      left_knee: left.knee_torque
      right_hip: right.hip_torque
      left_hip: left.hip_torque
  error:
    type: join
    in:
      right_knee: right.knee_error
      left_knee: left.knee_error
      right_hip: right.hip_error
      left_hip: left.hip_error

outputs:
  stance_angle: sensed.angle
  stance_velocity: sensed.velocity
  true_angle: body.angle
  true_velocity: body.velocity
  distance: body.distance
  hip: hip
  knee: knee
  torque: torque
  error: error
