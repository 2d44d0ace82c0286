"""What central and a board say to each other. docs/reference/protocol.md gives the bytes."""
