"""The fields given the data: cokriging, predictive distributions and scores."""
