"""The values that everything else speaks in. They validate themselves, and do no I/O."""
