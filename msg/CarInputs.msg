# Everything that one control step consumed, in order, so that the step can be replayed exactly.
string car
uint64 session
uint32 sequence          # counts the steps of a session from zero
int64 now_ns
int64[] pose_stamps_ns
float64[] poses          # x, y, heading and speed of each
string[] pose_frames
int64[] speed_stamps_ns
float64[] speeds
int64[] scan_stamps_ns   # at most one
float32[] scan_points    # x and y of each, in the frame of the scanner
DriverInput[] driver
uint8[] messages         # each FleetHistory as it came off the wire, in CDR, end to end
uint32[] message_sizes
int64[] arrivals_ns
bool shutdown

# The outcome.
bool solver_gave_up      # IPOPT failed or was late, which a replay cannot know by itself
float64 speed
float64 steering

# Since format 2.
float64[] scan_angles    # of the scan's first and last beam

# Since format 3.
float64[] user_inputs    # new values of the fleet file's inputs, in order; NaN or absent if unchanged
