myoflow: 1
title: Exoskeleton joint control
doc: PD control of one joint, within its motor's thermal limit. Angles are positive in flexion and
  the torque in extension; the default gains are a knee's.
rate: 200 Hz

params:
  stiffness: {value: 400 N·m/rad, min: 0 N·m/rad, doc: The proportional gain}
  damping: {value: 22 N·m·s/rad, min: 0 N·m·s/rad, doc: The derivative gain}
  continuous: {value: 20 N·m, min: 0 N·m, doc: What the motor can give for ever}
  peak: {value: 80 N·m, min: 0 N·m, doc: The most it can give}
  peak_time: {value: 3 s, min: 0 s, doc: How long it can give that from cold}
  patience: {value: 0.5 s, min: 0.05 s, doc: How long it may give all it can with the joint not following}

inputs:
  reference: rad
  angle: rad
  released: {default: 1, discrete: true, doc: Off while a brake holds the joint and the motor rests}

blocks:
  error: {type: sum, in: [angle, reference], signs: "+-"}
  pd: {type: pid, in: error, kp: $stiffness, kd: $damping}
  wanted: {type: switch, in: {when: released, on: pd}}
  # A stuck or reversed sensor shows as a joint that full torque does not bring closer.
  sensor: {type: sensor_check, in: angle, low: -180 deg, high: 180 deg, jump: 10 deg}
  absurd: {type: expression, in: {reference: reference}, formula: not abs(reference) <= 180 deg}
  straining: {type: expression, in: {torque: wanted}, formula: abs(torque) >= $peak}
  goal: {type: switch, in: {when: straining, on: reference, off: angle}}
  following:
    type: follow_check
    in: {command: goal, measured: angle, retry: slack}
    tolerance: 0 deg
    progress: 1 deg
    time: $patience
  slack: {type: expression, in: {straining: straining}, formula: not straining}
  healthy: {type: all_sound, in: [sensor.fault, absurd, following.fault]}
  guarded: {type: fail_safe, in: {in: wanted, sound: healthy}}
  motor: {type: thermal_limit, in: guarded, continuous: $continuous, peak: $peak, peak_time: $peak_time}

outputs:
  torque: {from: motor.out, unit: N·m}
  error: {from: error, unit: deg}
  heat: motor.heat

warnings:
  absurd:
    when: absurd
    say: A joint's reference is beyond any joint's range, so its motor was switched off. Check its unit
