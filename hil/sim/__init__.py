"""The one closed loop, its scores, and the schemes with foresight."""
