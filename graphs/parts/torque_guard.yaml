myoflow: 1
title: Motor torque guard
doc: Keeps a motor's torque reading that is out of range, jumps or hums away from the filters after it.
rate: 200 Hz

params:
  max_torque: {value: 120 N·m, min: 1 N·m, doc: A larger reading is a fault}
  max_jump: {value: 15 N·m, min: 1 N·m, doc: So is a larger change between two ticks of a step}
  max_noise: {value: 1 N·m, min: 0.01 N·m, doc: And a larger mean size of all above 15 Hz}

inputs:
  reading: N·m
  stepping: {discrete: true, doc: 1 during a step}

blocks:
  # The reading may jump between steps, as a brake takes over or lets go.
  standing: {type: compare, in: stepping, op: "<", threshold: 0.5}
  braked: {type: off_delay, in: standing, time: 50 ms}
  sensor:
    type: sensor_check
    in: {in: reading, afresh: braked}
    low: -$max_torque
    high: $max_torque
    jump: $max_jump
    noise: $max_noise
  sound: {type: all_sound, in: [sensor.fault]}
  torque: {type: switch, in: {when: sound, on: reading}}

outputs:
  torque: {from: torque, doc: 0 during a fault}
  sound: sound
