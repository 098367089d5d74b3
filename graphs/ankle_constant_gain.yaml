# The baseline that Koller, Jacobs, Ferris and Remy (2015) compare their controller with.
myoflow: 1
title: Ankle exoskeleton, constant gain
doc: Plain proportional control. Set `baseline` to the wearer's unpowered envelope peak.
rate: 1000 Hz

params:
  baseline: {value: 0.2 mV, min: 0.002 mV, doc: The envelope's usual peak in unpowered walking}
  beta: {value: 2, min: 0, max: 4, doc: Full assistance comes at 1/beta of the baseline}
  peak: {value: 8 V, min: 0 V, doc: The command for full assistance}
  limit: {value: 10 V, min: 0 V, doc: The greatest command}

inputs:
  soleus: mV

blocks:
  electrode: {type: emg_check, in: soleus, hum: 15 µV}
  envelope: {type: subgraph, file: parts/envelope.yaml, in: electrode, highpass: 80 Hz, lowpass: 4 Hz}
  gain: {type: expression, formula: "$beta * $peak / $baseline", unit: V/mV}
  scaled: {type: product, in: [gain, envelope]}
  command: {type: saturate, in: scaled, low: 0 V, high: $limit}
  # Not in the paper: the command fades on a fault.
  ceiling: {type: expression, formula: "max($limit, $peak)"}
  saturated: {type: limit_check, in: {in: scaled, limit: ceiling}, time: 0.7 s}
  healthy: {type: all_sound, in: [electrode.fault, saturated]}
  guarded: {type: fail_safe, in: {in: command, sound: healthy}}

outputs:
  envelope: {from: envelope, unit: mV}
  gain: {from: gain, unit: V/mV}
  command: {from: guarded, unit: V}

scope:
  plots: [soleus, envelope, command, healthy]
