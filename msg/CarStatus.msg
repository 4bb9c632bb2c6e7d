# What one car's controller did on one tick.
string car
int64 stamp_ns
uint8 state              # 0 waiting, 1 ready, 2 driving, 3 emergency
string reason            # a short fixed name, empty while driving freely
string detail            # the same for a person
uint32 run
int64 start_tick         # when the run's central controller starts
float64[] estimate       # the model's state at the stamp minus the observation delay, empty if unknown
float32[] observation    # the stick now (speed, steering, formation), then obstacle x..., obstacle y...
float64 speed            # the command issued, which acts after the actuation delay
float64 steering
float32 tracking_error_m
float32 solve_s          # zero in simulation without ROS, which reads no clock
float32 step_s
uint32 ticks             # the counters run from the start of the controller
uint32 missed_deadlines
uint32 solver_fallbacks
uint32 dropped_inputs
uint32 dropped_messages
float32[] peer_latency_s # for each car in the fleet file, NaN for this car and where unknown
float32[] peer_loss
float32[] peer_clock_offset_s

# Since format 2.
float64 speed_override   # the command issued, minus the one that the planner asked for
float64 steering_override
uint32 held_ticks        # on which the shield changed the command

# Since format 3.
uint8 shape              # of a built-in controller's slots: 0 rigid, 1 along the leader's path, 2 a file on it
float32[] learnt         # with learning: speed gain, steering gain, steering bias and understeer
float32 pose_age_s
uint32 rejected_messages # with a key: unsigned, altered or replayed
int64 clock_shift_ns     # with clock: leader, the fleet's time minus this computer's
bool seeks_time          # the car has yet to agree on the time, so its stamp means nothing to others
