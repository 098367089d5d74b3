myoflow: 1
title: Keep a bad stride from being learned
doc: A stride with a fault anywhere in it gets a peak of 0, which a stride_gate skips. One that ended
  while the fault was still being recognised is to be taken back.
rate: 1000 Hz

inputs:
  peak: {doc: Of the stride that has just ended}
  strike: event
  healthy: {doc: 1 while all is sound}
  electrode: {doc: The fault of an emg_check}

blocks:
  # The health may depend on what is learned, so it is read a tick late.
  was_healthy: {type: delay, in: healthy, ticks: 1, initial: 1}
  faulty: {type: compare, in: was_healthy, op: "<", threshold: 0.5}
  spoilt: {type: stride_peak, in: {in: faulty, strike: strike}}
  sound_peak: {type: expression, in: {spoilt: spoilt.peak, peak: peak}, formula: "0 if spoilt else peak"}
  # Hum (2) takes 0.15 s to show, and a flat line (4) as long as an event_mean's `within`.
  just_struck: {type: off_delay, in: strike, time: 0.15 s}
  too_late:
    type: expression
    in: {faulty: faulty, why: electrode, just_struck: just_struck}
    formula: "faulty and (why == 2 and just_struck or why == 4)"

outputs:
  peak: sound_peak
  undo: too_late
