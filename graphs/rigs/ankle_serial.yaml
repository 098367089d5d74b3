# Not tried on hardware. The port and the limits are examples: set them for your own rig.
myoflow: 1
title: Ankle exoskeleton, on a serial valve
doc: EMG and heel strikes come over LSL. A microcontroller reads one line of volts for each
  command, and sets the pressure regulator.
rate: 1000 Hz

params:
  port: {value: /dev/ttyACM0, doc: The microcontroller's port}
  peak: {value: 8 V, min: 0 V, max: 10 V, doc: The command that a usual stride reaches}

inputs:
  soleus: mV
  heel_strike: event

blocks:
  controller:
    type: subgraph
    file: ankle_adaptive_gain.yaml
    in: {soleus: soleus, heel_strike: heel_strike}
    peak: $peak
  valve:
    type: serial_out
    in: controller.command
    port: $port
    baud: 115200
    rate: 250 Hz
    low: 0 V
    high: 10 V
    ramp: 2 s

outputs:
  envelope: controller.envelope
  gain: controller.gain
  command: controller.command

scope:
  plots: [soleus, envelope, gain, command]
  events: [heel_strike]
