# Koller, Jacobs, Ferris and Remy (2015) powered both ankles.
myoflow: 1
title: Ankle exoskeletons, both legs
doc: An adaptive-gain controller for each leg, with a gain of its own.
rate: 1000 Hz

params:
  peak: {value: 8 V, min: 0 V, doc: The command that a usual stride reaches}
  limit: {value: 10 V, min: 0 V, doc: The greatest command}

inputs:
  left_soleus: mV
  left_heel_strike: event
  right_soleus: mV
  right_heel_strike: event
  relearn: {unit: event, default: 0, doc: Forget both gains and ramp in again}

blocks:
  left:
    type: subgraph
    file: ankle_adaptive_gain.yaml
    in: {soleus: left_soleus, heel_strike: left_heel_strike, relearn: relearn}
    peak: $peak
    limit: $limit
  right:
    type: subgraph
    file: ankle_adaptive_gain.yaml
    in: {soleus: right_soleus, heel_strike: right_heel_strike, relearn: relearn}
    peak: $peak
    limit: $limit

outputs:
  left_gain: left.gain
  right_gain: right.gain
  left_command: left.command
  right_command: right.command

scope:
  plots:
    - [left.envelope, right.envelope]
    - [left_gain, right_gain]
    - [left_command, right_command]
    - [left/healthy, right/healthy]
