myoflow: 1
title: EMG envelope
doc: High-pass, rectify and low-pass, on any number of channels. The signal keeps its unit.
rate: 1000 Hz

params:
  highpass: {value: 20 Hz, min: 1 Hz, doc: Removes offset and movement artefact}
  lowpass: {value: 4 Hz, min: 0.1 Hz, doc: Smooths the rectified signal}
  order: {value: 2, doc: Of each Butterworth filter}

inputs:
  emg: {}

blocks:
  cleaned: {type: butterworth, in: emg, kind: highpass, order: $order, cutoff: $highpass}
  rectified: {type: rectify, in: cleaned}
  smooth: {type: butterworth, in: rectified, kind: lowpass, order: $order, cutoff: $lowpass}

outputs:
  envelope: smooth
