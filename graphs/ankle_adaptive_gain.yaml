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
  assist: {default: 1, discrete: true, doc: 0 gives no command and leaves the gain as it is}

blocks:
  electrode: {type: emg_check, in: soleus, hum: 15 µV}
  highpass: {type: butterworth, in: electrode, kind: highpass, order: 2, cutoff: 80 Hz}
  rectified: {type: rectify, in: highpass}
  envelope: {type: butterworth, in: rectified, kind: lowpass, order: 2, cutoff: 4 Hz}
  strikes: {type: switch, in: {when: assist, on: heel_strike}}
  stride: {type: stride_peak, in: {in: envelope, strike: strikes}, reset: relearn}
  sound:
    type: subgraph
    file: parts/sound_stride.yaml
    in: {peak: stride.peak, strike: strikes, healthy: healthy, electrode: electrode.fault}
  gate:
    type: stride_gate
    in: {peak: sound.peak, duration: stride.duration, done: stride.done}
    floor: $min_peak
    fraction: 0.25
    ceiling: 4
    settle: 7
    shortest: 0.3 s
    longest: 3 s
    reset: relearn
  # Equations 8 and 9. `peak` multiplies after the mean, so that turning it down acts at once.
  inverse: {type: expression, in: {x: stride.peak}, formula: "1 / max(x, $min_peak)"}
  average:
    type: event_mean
    in: {in: inverse, when: gate.accepted, undo: sound.undo}
    count: $strides
    within: 0.59 s
    reset: relearn
  adapted: {type: product, in: [$peak, average], unit: V/mV}
  gain: {type: saturate, in: adapted, low: 0, high: $max_gain}
  scaled: {type: product, in: [gain, envelope]}
  command: {type: saturate, in: scaled, low: 0 V, high: $limit}
  # Not in the paper: the command fades on a fault, and when the heel strikes stop.
  guard:
    type: subgraph
    file: parts/ankle_guard.yaml
    in: {command: command, demand: scaled, strike: strikes, assist: assist, healthy: healthy}
    peak: $peak
    limit: $limit
  healthy: {type: all_sound, in: [electrode.fault, guard.fault]}
  stalled: {type: compare, in: gate.skipped, op: ">=", threshold: 10}

outputs:
  envelope: {from: envelope, unit: mV}
  gain: {from: gain, unit: V/mV}
  command: {from: guard.command, unit: V}

warnings:
  skipping:
    when: stalled
    say: Ten strides in a row were skipped, so the gain is not adapting. Check the electrode, its
      unit and the heel switch. If they are sound and the EMG has really changed, fire `relearn`

scope:
  plots: [soleus, envelope, gain, command, healthy]
  events: [heel_strike]
