# The operator's controls. The leader obeys all of them, any other car only the last two.
float32 speed            # m/s, forward positive
float32 steering         # rad, left positive
uint8 formation          # position in the list of formations in the fleet file
bool deadman
bool emergency_stop
bool reset

# Optional: with these, no loss, queue or reordering drops a stop or undoes it. teleop fills them in.
int64 stamp_ns           # when the pad was read, on any steady clock; zero if unknown
uint64 source            # new at every start of the sender
uint32 sequence          # counts the source's messages, from one
uint32 presses           # counts its presses of the deadman
uint32 stops             # counts its readings with emergency_stop
uint32 stops_reset       # how many of those came before its last press of reset
int64 reset_ns           # the stamp of that press

# Since format 3. Needed with link.key_file, and otherwise ignored. teleop fills them in.
uint32 echo              # the challenge in the leader's history
uint8[] signature
