myoflow: 1
title: Checks of a powered knee
doc: Watches the angle and the velocity, each alone and together, and that the knee follows its set
  point.
rate: 1000 Hz

params:
  stiffness: {value: 1 N·m/deg, min: 0 N·m/deg, doc: Of the knee about its set point}
  max_pull: {value: 15 N·m, min: 0 N·m, doc: A knee that does not yield to this is stuck or blocked}

inputs:
  angle: {unit: deg, doc: Flexion is positive}
  velocity: deg/s
  set_angle: deg
  intent: {doc: 0 while the person relaxes}
  healthy: {doc: 1 while the knee is driven}

blocks:
  turning: {type: expression, in: {velocity: velocity}, formula: "abs(velocity) > 15 deg/s"}
  angle_sensor:
    type: sensor_check
    in: {in: angle, moving: turning}
    low: -20 deg
    high: 160 deg
    jump: 20 deg
    noise: 2 deg
    stuck: 0.2 s
  velocity_sensor:
    type: sensor_check
    in: velocity
    low: -1500 deg/s
    high: 1500 deg/s
    jump: 500 deg/s
    noise: 60 deg/s
  agreement: {type: motion_check, in: {angle: angle, velocity: velocity, afresh: angle_sensor}}
  # A soft spring sags a long way under the leg's weight, so it is the torque that counts.
  pulled_to:
    type: expression
    in: {wanted: set_angle, angle: angle, healthy: healthy}
    formula: "wanted if healthy and $stiffness * abs(wanted - angle) > $max_pull else angle"
  relaxed: {type: compare, in: intent, op: "=="}
  following:
    type: follow_check
    in: {command: pulled_to, measured: angle, retry: relaxed}
    tolerance: 0 deg
    progress: 2 deg
    time: 0.2 s
  fault: {type: join, in: [angle_sensor, velocity_sensor, agreement, following]}

outputs:
  fault: fault
