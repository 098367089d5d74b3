# Not tried on hardware. The lines, the amplifier's gain and the limits are examples: set them for
# your own rig.
myoflow: 1
title: Ankle exoskeleton, on an NI board
doc: One board samples the EMG amplifier and the heel switch, and commands the pressure regulator.
  Its clock drives the ticks.
rate: 1000 Hz

params:
  peak: {value: 8 V, min: 0 V, max: 10 V, doc: The command that a usual stride reaches}

blocks:
  board: {type: nidaq_in, lines: "Dev1/ai0:1", terminals: rse}
  lines: {type: join, in: board, names: [emg, heel_switch]}
  soleus: {type: gain, in: lines.emg, k: 1 mV/V} # An amplifier with a gain of 1000
  heel_down: {type: compare, in: lines.heel_switch, op: ">", threshold: 2.5 V}
  controller:
    type: subgraph
    file: ankle_adaptive_gain.yaml
    in: {soleus: soleus, heel_strike: heel_down}
    peak: $peak
  valve: {type: nidaq_out, in: controller.command, lines: Dev1/ao0, low: 0 V, high: 10 V, ramp: 2 s}

outputs:
  envelope: controller.envelope
  gain: controller.gain
  command: controller.command

scope:
  plots: [soleus, heel_down, envelope, gain, command]
