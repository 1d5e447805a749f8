"""The Check step: the leave-one-out residuals of the model at the sliders."""
