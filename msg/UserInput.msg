# New values for some of the inputs that the fleet file declares. They take effect together.
string[] names
float64[] values

# Needed with link.key_file, and otherwise ignored. teleop fills them in.
uint64 source            # new at every start of the sender
uint32 sequence          # counts the source's messages, from one
uint32 echo              # the challenge in the leader's history
uint8[] signature
