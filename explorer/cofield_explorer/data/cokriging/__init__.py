"""The cokriged maps: their numbers, and how they are drawn."""
