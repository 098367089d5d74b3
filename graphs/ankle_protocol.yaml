# The session of Koller, Jacobs, Ferris and Remy (2015): unpowered, powered, unpowered.
myoflow: 1
title: Ankle exoskeleton, timed session
doc: The adaptive-gain controller, powered only in the middle part of a session. The gain ramps in
  from zero when the power comes on.
rate: 1000 Hz

params:
  before: {value: 10 min, min: 0 min, doc: The first unpowered part}
  during: {value: 30 min, min: 0 min, doc: The powered part}
  after: {value: 10 min, min: 0 min, doc: The last unpowered part}
  peak: {value: 8 V, min: 0 V, doc: The command that a usual stride reaches}
  limit: {value: 10 V, min: 0 V, doc: The greatest command}

inputs:
  soleus: mV
  heel_strike: event
  relearn: {unit: event, default: 0, doc: Forget the gain and ramp in again}

blocks:
  protocol: {type: subgraph, file: parts/protocol.yaml, before: $before, during: $during, after: $after}
  controller:
    type: subgraph
    file: ankle_adaptive_gain.yaml
    in: {soleus: soleus, heel_strike: heel_strike, relearn: relearn, assist: protocol.on}
    peak: $peak
    limit: $limit
  gain: {type: switch, in: {when: protocol.on, on: controller.gain}}
  command: {type: switch, in: {when: protocol.on, on: controller.command}}

outputs:
  powered: {from: protocol.on, discrete: true}
  envelope: controller.envelope
  gain: gain
  command: command

scope:
  plots: [envelope, gain, command, controller/healthy]
  events: [heel_strike]
