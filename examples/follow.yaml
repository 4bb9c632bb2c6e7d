format_version: 1
cars: [car0, car1, car2]
formations: [line]  # where simulated cars start
controller:
  use: follow:follow  # follow.py, beside this file
  gap: 1.5
