"""The OneVision algorithm, for any robot."""
