# Selinger and Donelan (2016), section IV.A.
myoflow: 1
title: Joint velocity from a generator
doc: The speed comes from the generator's voltage and the direction from the order of its three
  phases, so the joint needs no sensor of its own.
rate: 1000 Hz

params:
  velocity_constant: {value: 0.33 rad/s/V, doc: Joint speed per volt; negate it to swap directions}
  threshold: {value: 0.1 V, min: 0 V, doc: Under this the joint counts as still}
  smoothing: {value: 2 ms, min: 0 ms, doc: Steadies the direction against noise}

inputs:
  phases: {unit: V, channels: 3}

blocks:
  direction: {type: three_phase_direction, in: phases, threshold: $threshold, smoothing: $smoothing}
  speed: {type: gain, in: direction.amplitude, k: $velocity_constant}
  velocity: {type: product, in: [direction, speed]}

outputs:
  velocity: {from: velocity, unit: rad/s}
