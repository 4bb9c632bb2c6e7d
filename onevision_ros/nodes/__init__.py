"""Thin rclpy adapters."""

import os

# The matrices are tiny, and idle BLAS threads spin. This must precede numpy's import.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
