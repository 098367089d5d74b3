myoflow: 1
title: Stance sensor check
doc: Tells a real lean from a stance angle or velocity that is wrong, and from a wearer who has fallen.
rate: 200 Hz

params:
  behind: {value: 4 deg, min: 0 deg, doc: How far behind the foot the body must be between two steps}

inputs:
  angle: {unit: rad, doc: Positive while the body is behind the front foot}
  velocity: {unit: rad/s, doc: Negative moving forward}
  stepping: {discrete: true, doc: "1 during a step. It is read a tick late, so it may depend on the outputs"}

blocks:
  # The angle jumps backward as the other leg becomes the front one: at a landing, or in a recording
  # whenever that wearer landed.
  in_step: {type: delay, in: stepping, ticks: 1}
  settling: {type: off_delay, in: in_step, time: 100 ms}
  last_angle: {type: delay, in: angle, ticks: 1}
  new_leg:
    type: expression
    in: {settling: settling, in_step: in_step, last: last_angle, angle: angle}
    formula: (settling and not in_step) or (last < 0 and angle > 0)
  tilt:
    type: sensor_check
    in: {in: angle, afresh: new_leg}
    low: -90 deg
    high: 90 deg
    jump: 6 deg
    noise: 1 deg
  gyro: {type: sensor_check, in: velocity, low: -6 rad/s, high: 6 rad/s}
  agreement: {type: motion_check, in: {angle: angle, velocity: velocity, afresh: new_leg}}
  sound: {type: all_sound, in: [tilt.fault, gyro.fault, agreement.fault]}
  lean:
    type: lean_check
    in: {angle: angle, velocity: velocity, stepping: settling, sound: sound}
    behind: $behind
  fault: {type: expression, in: {sound: sound, lean: lean.fault}, formula: not sound or lean > 0}
  doubt: {type: compare, in: lean.out, op: "=="}

outputs:
  doubt: {from: doubt, doc: "No step may start: there is a fault, or no real lean yet"}
  fault: {from: fault, doc: 1 during any fault}
