"""The child process that solves. Killing it is the one sure way to stop native code."""
