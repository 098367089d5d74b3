myoflow: 1
title: Stance angle from thigh IMUs
doc: The tilt of the leg that is in front or in stance. Its knee is locked straight, so the thigh's
  tilt is the leg's.
rate: 200 Hz

params:
  time: {value: 5 s, min: 0.1 s, doc: Slower changes of tilt follow the accelerometers}
  tolerance: {value: 25 deg, min: 1 deg, doc: A gyroscope and accelerometer that differ by more give NaN}
  offset: {value: 0 deg, doc: Added to the angle to allow for how the sensors are mounted}

inputs:
  state: {discrete: true, doc: The state of exo_walking}
  right_forward: m/s^2
  right_along: m/s^2
  right_gyro: rad/s
  left_forward: m/s^2
  left_along: m/s^2
  left_gyro: rad/s

blocks:
  right:
    type: imu_tilt
    in: {forward: right_forward, along: right_along, gyro: right_gyro}
    time: $time
    tolerance: $tolerance
  left:
    type: imu_tilt
    in: {forward: left_forward, along: left_along, gyro: left_gyro}
    time: $time
    tolerance: $tolerance
  # The state depends on the angle, so it is read a tick late.
  last_state: {type: delay, in: state, ticks: 1, initial: 4}
  on_right: {type: expression, in: {state: last_state}, formula: "state == 2 or state == 3"}
  tilt: {type: switch, in: {when: on_right, on: right.angle, off: left.angle}}
  angle: {type: sum, in: [tilt, $offset]}
  velocity: {type: switch, in: {when: on_right, on: right.velocity, off: left.velocity}}

outputs:
  angle: {from: angle, unit: rad}
  velocity: {from: velocity, unit: rad/s}
