# Ha (2015), dissertation, chapter IV, figures 4.1 and 4.2.
myoflow: 1
title: Cooperative stimulation of one muscle
doc: Learns what the joint's motor gives in five plain steps, then shapes one pulse of stimulation a
  step so that the muscle takes that torque over. The defaults are the quadriceps'.
rate: 200 Hz

params:
  frequency: {value: 50 Hz, min: 1 Hz, doc: The stimulator's pulse rate; the duration moves by one period}
  first: {value: 45 mA, min: 0 mA, doc: The first amplitude}
  increment: {value: 2.5 mA, min: 0 mA, doc: The amplitude's change per step}
  lead: {value: 200 ms, min: 0 ms, doc: How far the first pulse leads the reference}
  rest: {value: 2 min, min: 0 min, doc: How long a tired muscle rests}
  # The rest are not in the dissertation, which corrects the whole lag and so wanders.
  correction: {value: 0.5, min: 0, max: 1, doc: The share of the lag corrected each step}
  limit: {value: 80 mA, min: 0 mA, doc: The greatest current}
  response: {value: 0.1, min: 0, max: 1, doc: A muscle that gives less of the reference is not responding}
  min_torque: {value: 0.5 N·m, min: 0 N·m, doc: A smaller reference is not worth stimulating for}
  window: {value: 2 s, doc: The longest step; any more is ignored}

inputs:
  stepping: {discrete: true, doc: 1 during this muscle's step}
  motor_torque: {unit: N·m, doc: Positive in the direction that the muscle pulls}
  stimulate: {default: 1, discrete: true, doc: Off stops the current at once and pauses adaptation}

blocks:
  # A broken sample is kept out of the filters, stops the current and leaves its step out.
  sound: {type: expression, in: {torque: motor_torque}, formula: "abs(torque) < 1000 N·m"}
  torque: {type: switch, in: {when: sound, on: motor_torque}}
  median: {type: moving_median, in: torque, time: 75 ms}
  smooth: {type: butterworth, in: median, kind: lowpass, order: 2, cutoff: 30 Hz}

  nominal:
    type: step_profile
    in: {in: smooth, stepping: stepping, keep: sound}
    window: $window
    freeze: true
  positive: {type: half_rectify, in: nominal.out, enable: nominal.done, disabled: hold}
  reference: {type: pulse_features, in: positive, window: $window, enable: nominal.done, disabled: hold}

  # Only stimulated steps are averaged, and none from before a rest.
  measured:
    type: step_profile
    in: {in: smooth, stepping: stepping, keep: pulse.active}
    window: $window
    reset: rested
  # Equation 1.
  estimate: {type: sum, in: [nominal.out, measured.out], signs: "+-", enable: measured.done, disabled: hold}
  muscle: {type: pulse_features, in: estimate, window: $window, enable: measured.done, disabled: hold}
  # Steps differ by chance, which would pass for a weak muscle and drive a dead one to the limit. So
  # the bar rises with the plain steps' scatter, but no further than one odd step should take it.
  squared: {type: product, in: [smooth, smooth]}
  mean_square:
    type: step_profile
    in: {in: squared, stepping: stepping, keep: sound}
    window: $window
    freeze: true
  square_mean: {type: product, in: [nominal.out, nominal.out], enable: nominal.done, disabled: hold}
  variance: {type: sum, in: [mean_square.out, square_mean], signs: "+-", enable: nominal.done, disabled: hold}
  scatter: {type: pulse_features, in: variance, window: $window, enable: nominal.done, disabled: hold}
  responding:
    type: expression
    in: {muscle: muscle.peak, reference: reference.peak, variance: scatter.peak}
    formula: "muscle > $response * reference
      and (muscle * muscle > 3 * variance or muscle > 3 * $response * reference)"
  ready:
    type: expression
    in: {steps: nominal.count, peak: reference.peak}
    formula: "steps == 5 and peak > $min_torque"

  # Equations 2 to 5.
  adaptation:
    type: stimulation_adaptation
    in:
      reference_peak: reference.peak
      reference_onset: reference.onset
      reference_width: reference.width
      length: nominal.length
      ready: ready
      peak: muscle.peak
      onset: muscle.onset
      width: muscle.width
      responding: responding
      done: measured.done
      pause: mode.resting
    frequency: $frequency
    lead: $lead
    correction: $correction
    first: $first
    increment: $increment
    limit: $limit
  fatigue:
    type: fatigue_detector
    in:
      peak: muscle.peak
      amplitude: adaptation.averaged
      reference_peak: reference.peak
      responding: responding
      done: measured.done
  mode:
    type: state_machine
    in: {steps: nominal.count, ready: ready, tired: fatigue.tired, unseen: measured.dropped}
    states: [learning, stimulating, resting, unneeded]
    transitions:
      - {from: [learning, unneeded], to: stimulating, when: ready}
      - {from: [learning, stimulating], to: unneeded, when: steps == 5 and not ready}
      - {from: stimulating, to: resting, when: tired or unseen >= 5}
      - {from: resting, to: stimulating, after: $rest}
  rested: {type: delay, in: mode.resting, ticks: 1}
  allowed:
    type: expression
    in: {mode: mode.stimulating, stimulate: stimulate, sound: sound}
    formula: mode and stimulate and sound
  pulse:
    type: stimulation_envelope
    in:
      stepping: stepping
      allow: allowed
      start: adaptation.start
      duration: adaptation.duration
      amplitude: adaptation.amplitude
    limit: $limit

outputs:
  current: {from: pulse.current, unit: mA}
  start: {from: adaptation.start, unit: s}
  duration: {from: adaptation.duration, unit: s}
  amplitude: {from: adaptation.amplitude, unit: mA}
  resting: mode.resting

warnings:
  resting:
    when: mode.resting
    say: The muscle was rested, as it tired, did not respond or could not be measured. If it never
      contracts, check its electrodes
  unneeded:
    when: mode.unneeded
    say: The motor gave no torque that this muscle could take over, so it is not stimulated. Check
      that the torque is positive in the direction that the muscle pulls

scope:
  plots: [motor_torque, [current, amplitude], [start, duration], resting]
