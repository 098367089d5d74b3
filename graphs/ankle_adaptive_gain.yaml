# Koller, Jacobs, Ferris and Remy (2015), Learning to walk with an adaptive gain proportional
# myoelectric controller for a robotic ankle exoskeleton.
myoflow: 1
title: Ankle exoskeleton, adaptive gain
doc: The command follows the soleus envelope, with a gain that adapts stride by stride so that the
  wearer's usual peak gives full assistance.
rate: 1000 Hz

params:
  # The paper gives no voltages.
  peak: {value: 8 V, min: 0 V, doc: The command that a usual stride reaches}
  limit: {value: 10 V, min: 0 V, doc: The greatest command}
  strides: {value: 50, doc: How many strides the gain averages and ramps in over}
  # These guards are not in the paper, where a loose electrode would wind the gain up.
  max_gain: {value: 1000 V/mV, min: 0 V/mV, doc: The greatest gain}
  min_peak: {value: 2 µV, min: 0.01 µV, doc: Weaker strides are skipped}

inputs:
  soleus: mV
  heel_strike: event
  relearn: {unit: event, default: 0, doc: Forget the gain and ramp in again}

blocks:
  highpass: {type: butterworth, in: soleus, kind: highpass, order: 2, cutoff: 80 Hz}
  rectified: {type: rectify, in: highpass}
  envelope: {type: butterworth, in: rectified, kind: lowpass, order: 2, cutoff: 4 Hz}
  stride: {type: stride_peak, in: {in: envelope, strike: heel_strike}, reset: relearn}
  gate:
    type: stride_gate
    in: {peak: stride.peak, duration: stride.duration, done: stride.done}
    floor: $min_peak
    fraction: 0.25
    shortest: 0.3 s
    longest: 3 s
    reset: relearn
  # Equations 8 and 9. `peak` multiplies after the mean, so that turning it down acts at once.
  inverse: {type: expression, in: {x: stride.peak}, formula: "1 / max(x, $min_peak)"}
  average: {type: event_mean, in: {in: inverse, when: gate.accepted}, count: $strides, reset: relearn}
  adapted: {type: product, in: [$peak, average], unit: V/mV}
  gain: {type: saturate, in: adapted, low: 0, high: $max_gain}
  scaled: {type: product, in: [gain, envelope]}
  command: {type: saturate, in: scaled, low: 0 V, high: $limit}
  stalled: {type: compare, in: gate.skipped, op: ">=", threshold: 10}

outputs:
  envelope: {from: envelope, unit: mV}
  gain: {from: gain, unit: V/mV}
  command: {from: command, unit: V}

warnings:
  skipping:
    when: stalled
    say: Ten strides in a row were skipped, so the gain is not adapting. Check the electrode, its
      unit and the heel switch, then fire `relearn`

scope:
  plots: [soleus, envelope, gain, command]
  events: [heel_strike]
