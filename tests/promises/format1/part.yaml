myoflow: 1
rate: 1000 Hz
params:
  cutoff: 6 Hz
inputs:
  signal: mV
blocks:
  rectified: {type: rectify, in: signal}
  smooth: {type: butterworth, in: rectified, kind: lowpass, order: 2, cutoff: $cutoff}
outputs:
  level: smooth
