myoflow: 1
title: Guard of an ankle command
doc: Fades the command on a fault and while the wearer stands, and checks its size and the heel switch.
rate: 1000 Hz

params:
  peak: {value: 8 V, min: 0 V, doc: The command that a usual stride reaches}
  limit: {value: 10 V, min: 0 V, doc: The greatest command}
  overdrive: {value: 2.5, min: 1, doc: So many times `peak` is no stride of this wearer}
  standing: {value: 2 s, min: 0 s, doc: So long with no heel strike is standing}

inputs:
  command: V
  demand: {unit: V, doc: The command before its limit}
  strike: event
  assist: {default: 1, discrete: true}
  healthy: {doc: 1 while all is sound}

blocks:
  ceiling: {type: expression, formula: "max($limit, $peak)"}
  wanted_command: {type: rectify, in: demand}
  saturated: {type: limit_check, in: {in: wanted_command, limit: ceiling}, time: 0.7 s}
  wild: {type: expression, in: {demand: demand}, formula: "demand > $overdrive * $peak > 0 V"}
  overdriven: {type: off_delay, in: wild, time: 1 s}
  # A switch that bounces is busy for a part of each stride, and one that chatters all the time.
  struck: {type: off_delay, in: strike, time: 0.1 s}
  busy: {type: butterworth, in: struck, kind: lowpass, order: 1, cutoff: 0.3 Hz}
  restless: {type: compare, in: busy, threshold: 0.55}
  chattering: {type: off_delay, in: restless, time: 1 s}
  fault: {type: join, in: [saturated, overdriven, chattering]}
  guarded: {type: fail_safe, in: {in: command, sound: healthy}}
  walking: {type: off_delay, in: strike, time: $standing}
  paused: {type: fail_safe, in: {in: guarded, sound: walking}, rise: 0.2 s}
  assisting: {type: switch, in: {when: assist, on: paused}}
  # Standing is no fault. But the muscle may be walking on, or no stride may have come at all.
  on_for: {type: timer, in: assist}
  unswitched:
    type: expression
    in: {walking: walking, healthy: healthy, on_for: on_for, demand: demand}
    formula: "healthy and not walking
      and (on_for > $standing and demand > $peak / 2 or on_for > 10 s and demand == 0 and $peak > 0)"

outputs:
  command: assisting
  fault: fault

warnings:
  overdriven:
    when: overdriven
    say: The `soleus` EMG is far above a usual stride's, so there is no assistance. Check the
      electrode. If it is sound and the EMG has really grown, fire `relearn`
  chattering:
    when: chattering
    say: The `heel_strike` comes too often for walking, so there is no assistance. Check the switch
  no_strikes:
    when: unswitched
    say: No `heel_strike` is coming, so there is no assistance. If the wearer is walking, check the
      heel switch
