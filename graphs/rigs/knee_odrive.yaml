# Not tried on hardware. The gear and the limits are examples: set them for your own rig, and zero
# the encoder at full extension.
myoflow: 1
title: Volitional knee, on an ODrive
doc: Two EMG channels come over LSL. The drive tells the knee's angle and applies the torque. It
  does not arm until the controller has been fitted to the wearer.
rate: 1000 Hz

params:
  interface: {value: socketcan, doc: python-can's name for the adapter}
  bus: {value: can0, doc: The adapter's channel}
  speed_limit: {value: 400 deg/s, doc: The knee's speed above which the drive brakes it}
  current_limit: {value: 10 A, doc: "The motor's, as an ODrive 3 leaves the factory"}

inputs:
  hamstring: mV
  quadriceps: mV

blocks:
  controller:
    type: subgraph
    file: knee_volitional.yaml
    in: {hamstring: hamstring, quadriceps: quadriceps, angle: drive.angle, velocity: drive.velocity}
    max_torque: 20 N·m
  drive:
    type: odrive
    in: controller.torque
    interface: $interface
    bus: $bus
    # bitrate: 250000 # For an ODrive 3 as it leaves the factory
    node: 0
    gear: 50
    # These replace the drive's own limits, which at first would brake this knee above 14 deg/s.
    speed_limit: $speed_limit
    current_limit: $current_limit
    rate: 500 Hz
    low: -20 N·m
    high: 20 N·m
    ramp: 2 s

outputs:
  angle: {from: drive.angle, unit: deg, safe: hold}
  set_angle: {from: controller.set_angle, safe: hold}
  torque: controller.torque

scope:
  plots: [[hamstring, quadriceps], [angle, set_angle], torque]
