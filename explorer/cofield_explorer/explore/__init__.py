"""The Explore tab. Each view is one module or folder, and `views.py` lists them."""
