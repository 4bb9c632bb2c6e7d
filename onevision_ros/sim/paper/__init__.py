"""The paper's experiments: exact delays, and no message lost."""
