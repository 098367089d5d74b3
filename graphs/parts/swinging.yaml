myoflow: 1
title: Is the leg swinging?
doc: Tells a swing from sway and from a sudden stop, and checks the angle's sensor.
rate: 200 Hz

params:
  least: {value: 3.5 deg, min: 0 deg, doc: A smaller amplitude is sway}
  slowest: {value: 10 deg/s, min: 0 deg/s, doc: So is a lower RMS speed}

inputs:
  angle: rad
  size: {unit: rad, doc: The swing's amplitude}
  speed: {unit: rad/s, doc: Its RMS speed}
  frequency: Hz

blocks:
  velocity: {type: derivative, in: angle, cutoff: 4 Hz}
  # A leg that is this much slower than usual, for longer than a turn takes, has stopped.
  slow: {type: gain, in: speed, k: 0.25}
  turn: {type: expression, in: {frequency: frequency}, formula: "0.3 / frequency", unit: s}
  moving: {type: movement, in: {in: velocity, least: slow, time: turn}}
  swinging:
    type: expression
    in: {moving: moving, size: size, speed: speed}
    formula: "moving and size > $least and speed > $slowest"
  # No leg goes from this speed to a perfect standstill in so short a time.
  fast: {type: movement, in: {in: velocity, least: 40 deg/s, time: 0.2 s}}
  sensor: {type: sensor_check, in: {in: angle, moving: fast}, jump: 20 deg, noise: 2 deg, stuck: 0.2 s}
  angle_swing: {type: rectify, in: size}
  reach: {type: sensor_check, in: angle_swing, high: 120 deg}
  fault: {type: join, in: [sensor, reach]}

outputs:
  swinging: swinging
  fault: fault
