myoflow: 1
title: Guard of an ankle command
doc: Fades the command on a fault and while the wearer stands, and checks that it leaves its limit.
rate: 1000 Hz

params:
  peak: {value: 8 V, min: 0 V, doc: The command that a usual stride reaches}
  limit: {value: 10 V, min: 0 V, doc: The greatest command}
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
  fault: saturated

warnings:
  no_strikes:
    when: unswitched
    say: No `heel_strike` is coming, so there is no assistance. If the wearer is walking, check the
      heel switch
