# What one car tells the fleet on every tick. Times are nanoseconds on the fleet's shared clock.
uint8 format_version
string car
string origin            # host and process, to tell two cars of one name apart
uint64 session           # new at every start of the controller
uint32 sequence          # counts the messages of a session
uint64 fingerprint       # of the fleet file and the code that it names
int64 stamp_ns

# Read on arrival.
uint8 state              # 0 waiting, 1 ready, 2 driving, 3 emergency
string reason            # why the car is not driving
uint32 run               # the run that it drives in, or last drove in
uint32 latch             # counts emergency stops and resets, so odd means latched
float64[] estimate       # its state at the stamp minus the observation delay, empty if unknown
float32[] lags           # for each car, the least recent arrival time minus stamp, in seconds

# Read at the stamp plus the communication delay.
float32[] window         # one row a tick, oldest first: disturbance, then observation
int64 start_tick         # when the run's central controller starts
int64 checkpoint_tick
float64[] checkpoint     # leader only: the ideal fleet's states, then the controller's memory
float32[] checkpoint_observations
