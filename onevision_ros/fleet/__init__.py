"""One car's runtime. It reads no clock and opens no socket."""
