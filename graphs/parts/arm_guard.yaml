myoflow: 1
title: Checks of a pneumatic joint
doc: Watches the effort, the angle and the pressure of one joint, and says when its wearer rests.
rate: 1500 Hz

params:
  rest_angle: {value: 0 deg, doc: Where the cable is taut with the muscles at rest}
  direction: {value: 1, min: -1, max: 1, doc: -1 if the cable pulls towards smaller angles}
  max_pressure: {value: 8 bar, min: 0 bar}
  fill_rate: {value: 9 bar/s, min: 0 bar/s, doc: The fastest that the open valve fills}
  response_time: {value: 0.1 s, min: 0.01 s, doc: The longest delay from valve to reading}

inputs:
  effort: {unit: "1", doc: 1 at full effort}
  angle: rad
  pressure: {unit: bar, doc: What the model asks for}
  wanted: {unit: bar, doc: What the valve is steering to}
  measured: bar
  valve: {unit: "1", doc: 1 fills and -1 vents}

blocks:
  overdriven: {type: limit_check, in: {in: effort, limit: 2}, time: 0.3 s}

  cable_angle: {type: expression, in: {angle: angle}, formula: "sign($direction) * (angle - $rest_angle)"}
  reach: {type: sensor_check, in: cable_angle, low: -60 deg, high: 200 deg}
  velocity: {type: derivative, in: angle, cutoff: 4 Hz}
  # Only at its stop does an arm go from this speed to a perfect standstill.
  fast: {type: movement, in: {in: velocity, least: 20 deg/s, time: 0.3 s}}
  swung: {type: expression, in: {fast: fast, bent: cable_angle}, formula: "fast and bent > 5 deg"}
  angle_sensor: {type: sensor_check, in: {in: angle, moving: swung}, jump: 20 deg, noise: 2 deg, stuck: 0.3 s}
  fault: {type: join, in: [overdriven, reach, angle_sensor]}

  # A vented muscle cannot show that its sensor works again, so these try every few seconds.
  pressure_sensor:
    type: sensor_check
    in: measured
    low: -0.5 bar
    high: 12 bar
    jump: 1 bar
    noise: 0.3 bar
    recovery: 3 s
  filling:
    type: fill_check
    in: {valve: valve, measured: measured}
    limit: $max_pressure
    fill_rate: $fill_rate
    time: $response_time
    recovery: 3 s
  following:
    type: follow_check
    in: {command: wanted, measured: measured}
    tolerance: 1 bar
    progress: 0.2 bar
    time: 0.5 s
    recovery: 3 s
  air_fault: {type: join, in: [pressure_sensor, filling, following]}

  # It only warns: venting would drop a load that the wearer cannot hold alone.
  wanted_pressure: {type: expression, in: {a: pressure, b: wanted}, formula: "min(a, b)"}
  at_limit: {type: limit_check, in: {in: wanted_pressure, limit: $max_pressure}, time: 3 s}

  # Taking up the slack of a bent joint would pull hard on one that only reads as bent.
  moving: {type: movement, in: {in: velocity, least: 0.5 deg/s, time: 0 s}}
  idle:
    type: expression
    in: {effort: effort, moving: moving, pressure: pressure}
    formula: "effort < 0.03 and not moving and pressure > 2.5 bar"
  idle_for: {type: timer, in: idle}
  awake: {type: compare, in: idle_for, op: "<", threshold: 0.5 s}
  resting: {type: compare, in: idle_for, op: ">=", threshold: 0.5 s}

outputs:
  fault: fault
  air_fault: air_fault
  awake: awake

warnings:
  resting:
    when: resting
    say: The muscles were vented, as the `angle` was bent and still with no effort. If the joint was
      straight or moving, its sensor is stuck
