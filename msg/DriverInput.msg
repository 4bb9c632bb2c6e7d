# The operator's controls. The leader obeys all of them, any other car only the last two.
float32 speed            # m/s, forward positive
float32 steering         # rad, left positive
uint8 formation          # position in the list of formations in the fleet file
bool deadman
bool emergency_stop
bool reset
