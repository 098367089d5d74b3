myoflow: 1
title: Experiment protocol
doc: Times an experiment that runs unassisted, then assisted, then unassisted again. Wire `on` to a
  controller's `enable`.
rate: 1000 Hz

params:
  before: {value: 10 min, min: 0 min, doc: The first unassisted part}
  during: {value: 30 min, min: 0 min, doc: The assisted part}
  after: {value: 10 min, min: 0 min, doc: The last unassisted part}

blocks:
  timer:
    type: state_machine
    states: [baseline, assisted, washout, done]
    transitions:
      # A state lasts at least a tick, so a part of no length is jumped over.
      - {from: baseline, to: assisted, after: $before, when: "$during > 0"}
      - {from: baseline, to: washout, after: $before, when: "$after > 0"}
      - {from: baseline, to: done, after: $before}
      - {from: assisted, to: washout, after: $during, when: "$after > 0"}
      - {from: assisted, to: done, after: $during}
      - {from: washout, to: done, after: $after}

outputs:
  on: timer.assisted
  phase: timer.state
  time: timer.time
  done: timer.done

scope:
  plots: [phase, on]
