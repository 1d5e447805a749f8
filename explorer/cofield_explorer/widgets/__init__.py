"""What the tabs are made of: controls, texts, plots, and the base classes of views and tabs."""
