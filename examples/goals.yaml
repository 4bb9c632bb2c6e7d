# A scenario for goal.yaml: two clicks, at 1 s and at 10 s.
format_version: 1
duration: 22
inputs:
  1: {goal_x: 7, goal_y: 2, goal_set: 1}
  10: {goal_x: 10, goal_y: 9}
