myoflow: 1
title: Knee prosthesis, a simulated training session
doc: A co-contracting user extends for 100 s and flexes for 100 s, at five levels of effort. Its
  output is a recording to fit knee_volitional to.
rate: 1000 Hz
duration: 200 s

params:
  cocontraction: {value: 0.8, min: 0, max: 1.5, doc: The hamstrings' share of an effort to extend}
  seed: {value: 1, doc: Which noise}

blocks:
  label: {type: step, time: 100 s, before: -1, after: 1}
  level:
    type: table
    times: [0, 2, 5, 6, 10, 12, 15, 16, 19, 20]
    values: [0, 0.25, 0, 0.5, 0, 0.75, 0, 1, 0, 0]
    between: hold
    repeat: true
  effort: {type: critically_damped, in: level, cutoff: 2 Hz}
  flex: {type: expression, in: {x: effort, side: label}, formula: "x if side > 0 else 0"}
  extend: {type: expression, in: {x: effort, side: label}, formula: "x if side < 0 else 0"}
  thigh:
    type: subgraph
    file: ../parts/thigh_emg.yaml
    in: {flex: flex, extend: extend}
    cocontraction: $cocontraction
    seed: $seed

outputs:
  hamstring: thigh.hamstring
  quadriceps: thigh.quadriceps
  label: {from: label, discrete: true}

metrics:
  windows:
    extending: {to: 100 s}
    flexing: {from: 100 s}
  hamstring_rms: {rms: hamstring, during: [extending, flexing], doc: Hamstring EMG}
  quadriceps_rms: {rms: quadriceps, during: [extending, flexing], doc: Quadriceps EMG}
  cocontracted:
    rms: hamstring
    during: extending
    ratio_to: flexing
    doc: The hamstrings' activity in extension over that in flexion

scope:
  window: 20 s
  plots: [hamstring, quadriceps, [effort, label]]
