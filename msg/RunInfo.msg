# Published once by each controller, latched, so that a bag explains itself.
uint16 format_version    # of the bag: its topics and their messages
string car
string origin
uint64 session
uint64 fingerprint
string fleet_file        # YAML, with every default filled in
