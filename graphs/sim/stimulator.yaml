myoflow: 1
title: Four-channel stimulator, simulated
doc: The stimulator drives four pairs of skin electrodes with amplitudes that never stop changing.
  The charge on each pair still returns to zero after every pulse.
rate: 100 kHz
duration: 100 ms

params:
  amplitude: {value: [60, 45, 30, 20], unit: mA, min: 0, max: 100, doc: Each channel's mean}
  wobble: {value: 10 mA, min: 0 mA, max: 50 mA, doc: How far the amplitudes swing}
  resistance: {value: 500 ohm, min: 0 ohm, doc: Of the tissue between the electrodes}
  elastance: {value: 5 V/µC, min: 0 V/µC, doc: One over the skin's capacitance}

blocks:
  asked: {type: sine, frequency: 7 Hz, amplitude: $wobble, offset: $amplitude}
  stimulator: {type: subgraph, file: ../stimulator.yaml, in: {amplitude: asked}}
  charge: {type: integrator, in: stimulator.current}
  voltage:
    type: expression
    in: {current: stimulator.current, charge: charge}
    formula: "$resistance * current + $elastance * charge"
    unit: V
  # What is left on the electrodes between pulses.
  residue: {type: switch, in: {when: stimulator.busy, on: 0 µC, off: charge}}

outputs:
  asked: asked
  current: stimulator.current
  charge: {from: charge, unit: µC}
  voltage: voltage
  relays: stimulator.relays

metrics:
  pulses: {frequency: relays, doc: Each channel's pulse rate}
  current: {peak: current}
  voltage: {peak: voltage, doc: What the source must be able to drive}
  charge: {peak: charge, doc: In one phase}
  residue: {peak: residue, unit: µC, doc: The most charge left between pulses}

scope:
  window: 50 ms
  plots: [asked, current, charge, voltage]
