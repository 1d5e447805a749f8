"""The controls around the tabs: the header, the sidebar and those of lessons."""
