format_version: 1
cars:
  - red
  - {name: blue, model: {wheelbase: 0.3}}
formations: [line, {name: wing, slots: [[-1, 1]], bends: true}]
planner: {solver: gauss_newton}
learning: true
clock: leader
inputs: {gap: {default: 1.5, min: 1}}
link: {domain_id: 42}
localization: {latency: 0.05, topic: /pose}
