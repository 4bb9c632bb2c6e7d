format_version: 1
cars: [car0, car1, car2]
formations: [line]  # where simulated cars start

controller: goal:to_goal

inputs:  # RViz's goal tool sets the inputs of these names
  goal_x: {min: -50, max: 50}
  goal_y: {min: -50, max: 50}
  goal_set: 0
