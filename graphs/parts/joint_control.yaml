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

inputs:
  reference: rad
  angle: rad
  released: {default: 1, discrete: true, doc: Off while a brake holds the joint and the motor rests}

blocks:
  error: {type: sum, in: [angle, reference], signs: "+-"}
  pd: {type: pid, in: error, kp: $stiffness, kd: $damping}
  wanted: {type: switch, in: {when: released, on: pd}}
  motor: {type: thermal_limit, in: wanted, continuous: $continuous, peak: $peak, peak_time: $peak_time}
  hot: {type: compare, in: motor.heat, op: ">", threshold: 0.9}

outputs:
  torque: {from: motor.out, unit: N·m}
  error: {from: error, unit: deg}
  heat: motor.heat

warnings:
  hot:
    when: hot
    say: The motor is near its thermal limit, where its torque falls to the continuous rating. Let
      it cool
