# Ramos and Meggiolaro, sections IV.B and VI.
myoflow: 1
title: Arm exoskeleton, shoulder and elbow
doc: One arm_hill_pam for each joint. Each is fitted to the torque that inverse dynamics gives for an
  unassisted movement, so no torque sensor is needed.
rate: 1500 Hz

params:
  amplification: {value: 1.5, min: 0, max: 5, doc: The device's torque over the wearer's}
  # An adult's arm. Add the mass of the exoskeleton's links.
  upper_mass: {value: 2.1 kg, min: 0.01 kg}
  upper_length: {value: 0.31 m, min: 0.01 m, doc: From shoulder to elbow}
  lower_mass: {value: 1.65 kg, min: 0.01 kg}
  lower_length: {value: 0.33 m, min: 0.01 m, doc: From elbow to payload}
  payload: {value: 0 kg, min: 0 kg, doc: The mass held while calibrating}

inputs:
  shoulder_emg: mV
  elbow_emg: mV
  shoulder_angle: {unit: rad, doc: Flexion from straight down}
  elbow_angle: {unit: rad, doc: Flexion from straight}
  shoulder_pressure: bar
  elbow_pressure: bar
  load: {unit: kg, default: 0, doc: Adds to `payload` where that differs between trials}
  assist: {default: 1, discrete: true, doc: 0 vents the muscles}

blocks:
  shoulder:
    type: subgraph
    file: arm_hill_pam.yaml
    in:
      {emg: shoulder_emg, angle: shoulder_angle, measured_pressure: shoulder_pressure, assist: assist}
    amplification: $amplification
  elbow:
    type: subgraph
    file: arm_hill_pam.yaml
    in: {emg: elbow_emg, angle: elbow_angle, measured_pressure: elbow_pressure, assist: assist}
    amplification: $amplification
  # Equation 19.
  angles: {type: join, in: {shoulder: shoulder_angle, elbow: elbow_angle}}
  velocities: {type: derivative, in: angles, cutoff: 5 Hz}
  accelerations: {type: derivative, in: velocities, cutoff: 5 Hz}
  held: {type: sum, in: [$payload, load]}
  dynamics:
    type: two_link_inverse_dynamics
    in: {angle: angles, velocity: velocities, acceleration: accelerations, payload: held}
    upper_mass: $upper_mass
    upper_length: $upper_length
    lower_mass: $lower_mass
    lower_length: $lower_length

outputs:
  shoulder_activation: shoulder.activation
  elbow_activation: elbow.activation
  shoulder_torque: shoulder.torque
  elbow_torque: elbow.torque
  shoulder_valve: {from: shoulder.valve, safe: -1}
  elbow_valve: {from: elbow.valve, safe: -1}

fit:
  shoulder: {use: shoulder.full, target: dynamics.shoulder}
  elbow: {use: elbow.full, target: dynamics.elbow}
  shoulder_session: {use: shoulder.session, target: dynamics.shoulder}
  elbow_session: {use: elbow.session, target: dynamics.elbow}

scope:
  plots:
    - [shoulder_activation, elbow_activation]
    - [shoulder_torque, dynamics.shoulder]
    - [elbow_torque, dynamics.elbow]
    - [shoulder_valve, elbow_valve]
    - [shoulder/healthy, elbow/healthy, shoulder/air_sound, elbow/air_sound]
