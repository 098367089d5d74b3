myoflow: 1
title: Simulated thigh EMG
doc: Raw hamstring and quadriceps EMG of someone who tenses the hamstrings too when extending the
  knee, as the first subject of Ha (2015) did.
rate: 1000 Hz

params:
  cocontraction: {value: 0.8, min: 0, max: 1.5, doc: The hamstrings' share of an effort to extend}
  seed: {value: 1, doc: Which noise}

inputs:
  flex: {doc: "Effort, 0 to 1"}
  extend: {doc: "Effort, 0 to 1"}

blocks:
  efforts: {type: join, in: {hamstring: flex, quadriceps: extend}}
  opposing: {type: join, in: {hamstring: extend, quadriceps: flex}}
  emg:
    type: synthetic_emg
    in: {effort: efforts, antagonist: opposing}
    amplitude: [0.25 mV, 0.4 mV]
    cocontraction: [$cocontraction, 0.15]
    hum: 3 µV
    seed: $seed

outputs:
  hamstring: emg.hamstring
  quadriceps: emg.quadriceps
