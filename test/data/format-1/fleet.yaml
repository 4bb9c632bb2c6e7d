format_version: 1
cars:
  - red
  - {name: blue, model: {wheelbase: 0.3}}
formations: [line, {name: wing, slots: [[-1, 1]]}]
planner: {solver: gauss_newton}
