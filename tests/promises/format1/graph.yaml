# Every section of format 1. Do not change this file.
myoflow: 1
title: Format 1
doc: A rectified sine, smoothed in a part, and gated by a state machine.
rate: 200 Hz
duration: 1 s

params:
  strength: {value: 2 V/mV, min: 0 V/mV, max: 10 V/mV, doc: Volts for each millivolt}
  limit: 10 V

inputs:
  extra: {unit: µV, default: 0, doc: Added to the sine}

blocks:
  wave: {type: sine, frequency: 5 Hz, amplitude: 1 mV}
  total: {type: sum, in: [wave, extra], signs: "+-"}
  smooth: {type: subgraph, file: part.yaml, in: total, cutoff: 3 Hz}
  late: {type: delay, in: smooth, time: 10 ms}
  scaled: {type: gain, in: late, k: $strength}
  limited: {type: saturate, in: scaled, low: -$limit, high: $limit}
  slow: {type: expression, in: {x: limited}, formula: "2 * x", rate: 50 Hz, enable: mode.on}
  high: {type: compare, in: limited, op: ">", threshold: 9 V}
  mode:
    type: state_machine
    states: {waiting: {on: 0}, running: {on: 1}}
    transitions:
      - {from: waiting, to: running, after: 0.5 s}

outputs:
  command: {from: limited, unit: V, safe: 0 V}
  doubled: {from: slow, safe: hold}

warnings:
  near_limit: {when: high, say: The command is near its limit}

fit:
  strength: {method: least_squares, output: scaled, target: wanted, free: [strength]}

metrics:
  windows:
    end: {last: 0.5 s}
  level: {mean: command, during: end}

scope: {plots: [wave, [command, doubled]], window: 1 s}

layout:
  wave: [0, 0]
  total: [160, 0]
