"""Sound as it arrives, from a microphone or a pipe."""
