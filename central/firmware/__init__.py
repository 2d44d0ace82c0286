"""Getting firmware, settings and keys onto boards, by cable and over the air."""
