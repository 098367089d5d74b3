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
  # Not in the paper: a stride with a fault anywhere in it counts as too weak, and is skipped.
  was_healthy: {type: delay, in: healthy, ticks: 1, initial: 1}
  faulty: {type: compare, in: was_healthy, op: "<", threshold: 0.5}
  spoilt: {type: stride_peak, in: {in: faulty, strike: strikes}}
  sound_peak: {type: switch, in: {when: spoilt.peak, on: 0 mV, off: stride.peak}}
  # One that ended in the 0.15 s that hum takes to show, or the 0.6 s of a flat line, is taken back.
  just_struck: {type: off_delay, in: strikes, time: 0.15 s}
  too_late:
    type: expression
    in: {faulty: faulty, why: electrode.fault, just_struck: just_struck}
    formula: "faulty and (why == 2 and just_struck or why == 4)"
  gate:
    type: stride_gate
    in: {peak: sound_peak, duration: stride.duration, done: stride.done}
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
    in: {in: inverse, when: gate.accepted, undo: too_late}
    count: $strides
    within: 0.59 s
    reset: relearn
  adapted: {type: product, in: [$peak, average], unit: V/mV}
  gain: {type: saturate, in: adapted, low: 0, high: $max_gain}
  scaled: {type: product, in: [gain, envelope]}
  command: {type: saturate, in: scaled, low: 0 V, high: $limit}
  # Nor is the rest. The command fades on a fault, and when the heel strikes stop.
  ceiling: {type: expression, formula: "max($limit, $peak)"}
  saturated: {type: limit_check, in: {in: scaled, limit: ceiling}, time: 0.7 s}
  healthy: {type: all_sound, in: [electrode.fault, saturated]}
  guarded: {type: fail_safe, in: {in: command, sound: healthy}}
  walking: {type: off_delay, in: strikes, time: 2 s}
  paused: {type: fail_safe, in: {in: guarded, sound: walking}, rise: 0.2 s}
  assisting: {type: switch, in: {when: assist, on: paused}}
  on_for: {type: timer, in: assist}
  unswitched:
    type: expression
    in: {walking: walking, healthy: healthy, on_for: on_for, scaled: scaled, average: average}
    formula: "healthy and not walking
      and (on_for > 2 s and scaled > $peak / 2 or on_for > 10 s and average == 0)"
  stalled: {type: compare, in: gate.skipped, op: ">=", threshold: 10}

outputs:
  envelope: {from: envelope, unit: mV}
  gain: {from: gain, unit: V/mV}
  command: {from: assisting, unit: V}

warnings:
  skipping:
    when: stalled
    say: Ten strides in a row were skipped, so the gain is not adapting. Check the electrode, its
      unit and the heel switch. If they are sound and the EMG has really changed, fire `relearn`
  no_strikes:
    when: unswitched
    say: No `heel_strike` is coming, so there is no assistance. If the wearer is walking, check the
      heel switch

scope:
  plots: [soleus, envelope, gain, command, healthy]
  events: [heel_strike]
