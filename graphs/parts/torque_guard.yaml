myoflow: 1
title: Motor torque guard
doc: Says whether stimulation can rely on a motor's torque, from the reading itself and from how it
  compares with earlier steps.
rate: 200 Hz

params:
  max_torque: {value: 120 N·m, min: 1 N·m, doc: A larger reading is a fault}
  max_jump: {value: 15 N·m, min: 1 N·m, doc: So is a larger change between two ticks of a step}
  max_noise: {value: 1 N·m, min: 0.01 N·m, doc: And a larger mean size of all above 15 Hz}
  window: {value: 2 s, doc: The time that the profiles span}

inputs:
  reading: N·m
  smooth: {unit: N·m, doc: The reading after its filters}
  stepping: {discrete: true}
  current: mA
  nominal: {unit: N·m, doc: The profile with no stimulation}
  length: {unit: s, doc: Its steps' length}
  learned: {discrete: true, doc: Those two are known}
  usual: {unit: N·m, doc: The profile of recent stimulated steps}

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
  readable: {type: all_sound, in: [sensor.fault]}
  profile:
    type: torque_check
    in:
      in: smooth
      reading: reading
      stepping: stepping
      sound: readable
      current: current
      nominal: nominal
      length: length
      learned: learned
      usual: usual
    window: $window

outputs:
  readable: {from: readable, doc: The reading is fit for the filters}
  ok: {from: profile.ok, doc: Stimulation may go on and this step may be learned from}
  share: {from: profile.share, doc: How much of the current to give}
