# Not tried on hardware. Take the three ranges from your motor's firmware: a wrong one scales every
# command and reading.
myoflow: 1
title: Hip exoskeleton, on a CubeMars AK actuator
doc: The motor tells the hip's angle and applies the torque. EMG comes over LSL while the profile
  is learned.
rate: 1000 Hz

params:
  interface: {value: socketcan, doc: python-can's name for the adapter}
  bus: {value: can0, doc: The adapter's channel}
  peak: {value: 3 N·m, min: -5 N·m, max: 5 N·m, doc: The largest torque; negative reverses it}
  assist: {value: 0, min: 0, max: 1, doc: 0 learns and 1 assists}

inputs:
  emg: {unit: mV, default: 0, doc: Needed only for learning}

blocks:
  controller:
    type: subgraph
    file: hip_oscillator.yaml
    in: {angle: motor.angle, emg: emg, assist: $assist}
    peak: $peak
  motor:
    type: cubemars_ak
    in: controller.torque
    interface: $interface
    bus: $bus
    id: 1
    rate: 500 Hz
    angle_range: 12.5 rad
    velocity_range: 50 rad/s
    torque_range: 18 N·m
    torque_factor: 1 # Measure it on a bench. One lab found about 0.75 for an AK80-9.
    low: -5 N·m
    high: 5 N·m
    ramp: 2 s

outputs:
  angle: motor.angle
  profile: controller.profile
  torque: controller.torque

scope:
  plots: [emg, angle, profile, [torque, motor.torque]]
