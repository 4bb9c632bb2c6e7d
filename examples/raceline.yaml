format_version: 1
cars: [car0, car1, car2]

formations:  # where simulated cars start
  - {name: line, slots: [[-2.5, 0], [-5, 0]]}

controller:
  use: raceline:raceline
  line: ../config/track/centre.csv  # for rows of "s; x; y", add delimiter: ";" and columns: [1, 2]

inputs:  # ros2 param set /car0/controller inputs.pace 2.0
  pace: {default: 3, min: 0, max: 3}
  gap: {default: 2.5, min: 1.2, max: 6}

model:
  max_speed: 4
  max_acceleration: 6
