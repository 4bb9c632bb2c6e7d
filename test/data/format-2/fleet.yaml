format_version: 1
cars:
  - red
  - {name: blue, model: {wheelbase: 0.3}}
formations: [line, {name: wing, slots: [[-1, 1]]}]
planner: {solver: gauss_newton}
delays: {throttle: false}
link: {rate: 10}
safety: {on_dropout: carry_on, peer_timeout: 3}
teleop: {start_centred: true, max_hold: 10}
