format_version: 1
driver: cruise
duration: 1
posts: [[3, 0.6, 0.1]]
faults: {grip: 1.0, pose_error: 0.02}
cars: {blue: {speed_gain: 0.9}}
network: {loss: 0.1, latency: 0.02}
inputs: {0.5: {gap: 2}}
