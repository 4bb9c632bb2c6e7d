# What one car tells the fleet, on every tick or at link.rate.
# Times are nanoseconds on the fleet's shared clock.
uint8 format_version
string car
string origin            # host and process, to tell two cars of one name apart
uint64 session           # new at every start of the controller
uint32 sequence          # counts the messages of a session
uint64 fingerprint       # of the fleet file and the code that it names
int64 stamp_ns

# Read on arrival.
uint8 state              # 0 waiting, 1 ready, 2 driving, 3 emergency
string reason            # why the car is not driving, or is held
uint32 run               # the run that it drives in, or last drove in
uint32 latch             # odd means latched
float64[] estimate       # its state at the stamp minus the observation delay, empty if unknown
float32[] lags           # for each car, the least recent arrival time minus stamp, in seconds

# Read at the stamp plus the communication delay, or without the throttle on arrival.
float32[] window         # one row a tick, oldest first: disturbance, then observation
int64 start_tick         # when the run's central controller starts
int64 checkpoint_tick
float64[] checkpoint     # leader only: the ideal fleet's states, then the controller's memory
float32[] checkpoint_observations

# Since format 2. Read on arrival.
uint64[] stop_sources    # who has ever pressed emergency stop
uint32[] stop_counts     # for each: how often, and how many of those have been reset
string held_by           # a car's name or "an obstacle", while this car is held
float32[] intent         # its state and command when the command acts: see onboard/safety/reach.py
uint8[] border_sides     # for each car after it in the fleet file, the direction of their border
float32[] border_places  # and how far along that direction it lies
uint32[] borders_kept    # for each car before it, the sequence plus one of the border that it keeps to
uint8[] packed_window    # in place of window, below the tick rate: see onboard/link/packing.py

# With safety.on_dropout: carry_on. See onboard/link/roster.py.
int64[] roster           # leader only. For each car: 0 absent, 1 joining or 2 active; the tick on
                         # which it was last invited; the sequence of its newest message
float32[] territories    # leader only. For each car that is not active, where it can be
int64[] roster_reply     # followers: the tick of their newest roster, and of the invitation that they hold

# Since format 3. Empty without link.key_file: see onboard/link/guard.py.
uint32 challenge         # random, and renewed every few seconds
uint32[] echoes          # for each car, a challenge that was heard from it
uint8[] signature        # HMAC-SHA256, cut to 16 bytes, of all before it. It must stay last.
