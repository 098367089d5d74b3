# Ramos and Meggiolaro, Use of surface electromyography for human amplification using an
# exoskeleton driven by artificial pneumatic muscles.
myoflow: 1
title: Arm exoskeleton, Hill model and pneumatic muscles
doc: A Hill muscle turns one EMG channel into the wearer's joint torque, and pneumatic muscles are
  inflated to add one and a half times as much.
rate: 1500 Hz

params:
  amplification: {value: 1.5, min: 0, max: 5, doc: The device's torque over the wearer's}
  emg_peak: {value: 0.4 mV, min: 1e-6 mV, doc: The envelope that counts as full effort}
  muscles: {value: 3, min: 1, doc: How many pneumatic muscles share the load}
  max_pressure: {value: 8 bar, min: 0 bar, max: 8 bar}
  # The paper gives no geometry and no loop gain.
  pulley: {value: 30 mm, min: 1 mm, doc: The radius that the cable pulls on}
  muscle_length: {value: 0.7 m, min: 0.01 m, doc: Of a pneumatic muscle at rest}
  rest_angle: {value: 0 deg, doc: Where the cable is taut with the muscles at rest}
  direction: {value: 1, min: -1, max: 1, doc: -1 if the cable pulls towards smaller angles}
  valve_gain: {value: 2 1/bar, min: 0 1/bar, doc: Valve opening per pressure error}
  fill_rate: {value: 9 bar/s, min: 0 bar/s, doc: The fastest that the open valve fills}
  response_time: {value: 0.1 s, min: 0.01 s, doc: The longest delay from valve to reading}
  # Equation 1. A file fitted to parts/pam_force sets these.
  pam_a: -0.031
  pam_b: 0.4502
  pam_c: 0.156
  pam_d: -257.81
  pam_e: 89.5
  pam_f: -304.88

inputs:
  emg: mV
  angle: rad
  measured_pressure: bar
  assist: {default: 1, discrete: true, doc: 0 vents the muscles}

blocks:
  electrode: {type: emg_check, in: emg}
  envelope:
    type: subgraph
    file: parts/envelope.yaml
    in: {emg: electrode}
    order: 2
    highpass: 20 Hz
    lowpass: 2 Hz
  normalised: {type: product, in: [envelope, $emg_peak], signs: "*/", unit: "1"}
  hill: {type: subgraph, file: parts/hill_torque.yaml, in: {envelope: normalised, angle: angle}}
  force:
    type: expression
    in: {torque: hill.torque}
    formula: "sign($direction) * $amplification * torque / ($muscles * $pulley)"
    unit: N
  contraction:
    type: expression
    in: {angle: angle}
    formula: "sign($direction) * (angle - $rest_angle) * $pulley / $muscle_length"
    unit: "1"
  inverse:
    type: pneumatic_muscle_inverse
    in: {force: force, contraction: contraction}
    max_pressure: $max_pressure
    a: $pam_a
    b: $pam_b
    c: $pam_c
    d: $pam_d
    e: $pam_e
    f: $pam_f
  pressure: {type: switch, in: {when: assist, on: inverse}}
  # Not in the paper: it vents when off, on a fault, and when the wearer rests.
  guard:
    type: subgraph
    file: parts/arm_guard.yaml
    in: {effort: normalised, angle: angle, pressure: pressure, wanted: target_pressure, measured: measured_pressure, valve: valve}
    rest_angle: $rest_angle
    direction: $direction
    max_pressure: $max_pressure
    fill_rate: $fill_rate
    response_time: $response_time
  healthy: {type: all_sound, in: [electrode.fault, guard.fault]}
  guarded: {type: fail_safe, in: {in: pressure, sound: healthy}}
  wanted: {type: fail_safe, in: {in: guarded, sound: guard.awake}, rise: 0.3 s}
  # A bad pressure reading affects only the valve, so a regulator can still follow `pressure`.
  air_sound: {type: all_sound, in: [guard.air_fault]}
  refilling: {type: fail_safe, in: {in: wanted, sound: air_sound}}
  steering: {type: expression, in: {a: assist, b: healthy, c: air_sound}, formula: "a and b and c"}
  target_pressure: {type: switch, in: {when: steering, on: refilling, off: measured_pressure}}
  valve:
    type: expression
    in: {wanted: refilling, measured: measured_pressure, steering: steering}
    formula: "clip($valve_gain * (wanted - measured), -1, 1)
      if steering and -1 bar < measured < 20 bar else -1"
    unit: "1"
  pam:
    type: subgraph
    file: parts/pam_force.yaml
    in: {pressure: measured_pressure, contraction: contraction}
    a: $pam_a
    b: $pam_b
    c: $pam_c
    d: $pam_d
    e: $pam_e
    f: $pam_f
  delivered:
    type: expression
    in: {pull: pam.force}
    formula: "sign($direction) * $muscles * $pulley * pull"
    unit: N·m
  pushing:
    type: expression
    in: {force: force, activation: hill.activation}
    formula: "force < 0 and activation > 0.3"

outputs:
  activation: hill.activation
  torque: {from: hill.torque, unit: N·m}
  pressure: {from: wanted, unit: bar}
  valve: {from: valve, safe: -1}
  delivered: {from: delivered, unit: N·m}

warnings:
  direction:
    when: pushing
    say: The wearer's torque is against the cable's pull, so there is no assistance. If this muscle
      gives negative torque, set `direction` to -1

fit:
  full: {use: hill.full, measure: {emg_peak: {peak: envelope}}}
  # Left as it was, the peak would clip a stronger electrode, which no gain can undo.
  session: {use: hill.session, measure: {emg_peak: {peak: envelope}}}

scope:
  plots: [emg, activation, [torque, delivered], [pressure, measured_pressure], valve, [healthy, air_sound]]
